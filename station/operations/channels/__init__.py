"""A channel against a specification:

specs     lists the built-in specifications, and loads one by its name or path
channel   gives a victim's ICN, FOM_ILD, ERL and COM, from its file and those of its aggressors
margins   holds its curves and values to the specification's limits
"""
