"""Queries that give the rows after an id, so that a late page costs no more than the first:

lists    results, lots, recipes, entries of the table and refusals
seeking  the next ids that a filter may match, from an index alone
"""
