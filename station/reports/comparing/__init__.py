"""Showing a board beside its lot, and groups beside one another:

marks   what is laid over a curve: verdicts, limits, a lot's spread, a distance axis
charts  groups' curves and distributions
tables  the rows of the Lot, Board and Compare pages
holds   a lot's holds, by their cause
"""
