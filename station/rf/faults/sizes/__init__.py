"""What a fault is, and how large:

parts      tells its resistance from its step
sizing     corrects it for the loss and for the faults ahead
soft_part  sizes a soft fault that lies with a resistance or a step, the `flat_echoes`
kinds      names it, and gives its size in ohms
"""
