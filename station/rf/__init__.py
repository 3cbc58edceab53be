"""Physics: arrays in, frozen results out. SI units, with frequency as the first axis."""
