"""Physics: arrays in, frozen results out. SI units, with frequency as the first axis.

Each subject imports only those before it:

    networks   S-parameters, their modes, phase and grids
    checks     whether a sweep is a valid measurement
    loss       the loss of a line between unknown launches
    fixtures   launches and connectors: split, blended and removed
    materials  Dk and Df
    tdr        impedance against time
    faults     echoes along a line
    channels   the metrics by which a cable is sold
    assemblies the wires, pairs and ends of a cable with many pairs
"""
