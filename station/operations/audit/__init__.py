"""The audit trail, to which the other operations add:

log  reads it, a page at a time
"""
