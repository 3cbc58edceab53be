"""From stored results to what a quality engineer asks:

records     reads the lots and recipes, within `periods` and by the `plant`'s time zone
trends      charts a metric from lot to lot
alarms      finds the lots that are out of control, and `causes` says why
lot         gives one lot's boards, and `board` one test's curves
assemblies  reads an assembly's stored wire map, pairs and crosstalk
margins     says how near a value is to its limit, and `loss_units` in which unit to show it
comparing   holds boards, lots, benches and batches against one another
probers     says which prober needs a check
gage        says how good a measurement is, from a table or a lot
floor       gives the yield by day, shift and bench
bench       gives what an operator needs to know of a few boards
release     says whether a lot may ship
"""
