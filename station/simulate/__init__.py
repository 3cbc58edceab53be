"""Simulated measurements:

circuit     has the elements
coupon      joins them into a launch and a trace, and `cable` into a cable with faults
assembly    lays cables side by side as pairs, with crosstalk and miswirings
production  runs a line of coupons, and `cable_production` one of cables
demo_files  writes both out for the demo
"""
