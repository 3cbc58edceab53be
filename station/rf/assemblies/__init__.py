"""A cable of many pairs, from its single-ended ports. Ports count from 1.

continuity  finds the wires, opens and shorts from the S-parameters at DC
pairing     finds which wires run together, from their coupling
ends        finds which ends of different pairs lie together, from their crosstalk
wire_map    compares what was found with what was stated
modes       gives the differential terms between the pairs
"""
