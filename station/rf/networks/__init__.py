"""Networks, and what every subject does with them:

network   holds a sweep, and converts between its S, cascade and ABCD forms
ports     takes a four-port to the modes of its pair
phase     unwraps a transmission, and gives its delay
spans     names stretches of a sweep
resample  puts two-ports on one grid
"""
