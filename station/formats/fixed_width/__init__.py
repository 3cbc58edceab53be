"""Files whose rows all have one width, which are stored and parsed by columns:

records   finds such stretches in any bytes, and turns rows into columns
digits    reads the numbers of a stretch from its columns
"""
