"""A simulated plant of any size, on either engine, and the questions that people ask of it.

rows       its tests, in the format of release 0.1.0: copies of one board, made in SQL
history    what release 0.2.0 would have added: plans, releases, events and lot states
questions  each page's data, each route and each command that reads
"""
