"""Dk and Df, from a line's γ or from a sample in an airline:

geometry        builds a line from its stated dimensions
cross_sections  gives that line's γ, from `dielectric`, `copper` and `stripline`
fit             finds the dielectric for which that γ is the measured one
airline         finds the permittivity of a sample, with no geometry
"""
