"""Simulated measurements:

circuit     has the elements
coupon      joins them into a launch and a trace, and `cable` into a cable with faults
assembly    lays cables side by side as pairs, with crosstalk and miswirings
production  runs a line of coupons; `cable_production` and `assembly_production` run the others
demo_files  writes them out for the demo
"""
