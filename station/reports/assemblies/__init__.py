"""A cable of many pairs, for its page and its certificate:

wire_map  draws each wire from its near pin to the pin that it reaches
charts    has the crosstalk matrix, and all pairs' curves over one another
tables    has a row for each pair, and says which specification judged it
"""
