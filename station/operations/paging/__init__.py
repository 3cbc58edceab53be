"""Lists a page at a time, for programs that ask again and again:

pages    the page, and the cursor that leads to the next
lists    results, lots, recipes, entries of the table, refusals and the audit trail
alarms   the alarms, which have no ids
sources  what stands behind a row: a test's files, and their bytes
"""
