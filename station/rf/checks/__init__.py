"""Whether one sweep is a valid measurement. `analysis.measurement` runs these steps:

port_order  finds which ports share an end, and which leg joins which
sweep       checks the frequency unit, crosstalk, gain, reciprocity and the through path
ieee370     grades passivity and reciprocity, for people to read
"""
