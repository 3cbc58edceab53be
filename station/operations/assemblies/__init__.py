"""Cables of many pairs.

analyzing  gives the wire map, each pair's faults and metrics, and the crosstalk between pairs
"""
