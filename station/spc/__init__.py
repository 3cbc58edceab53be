"""Statistical process control: numbers in, frozen results out.

charts      sets the control limits
rules       finds the signals
capability  compares the spread with the specification
gage        divides the variation between the parts and the measurement
"""
