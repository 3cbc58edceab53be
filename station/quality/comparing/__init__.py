"""Holding boards against one another:

samples   reads a bounded number of a structure's results, with their stored fits
sketches  computes their curves from the raw files, and keeps them
groups    says which boards a lot, a bench or a fact stands for
splits    divides lots by their facts, and tests by their conditions
"""
