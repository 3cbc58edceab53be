"""From a test's files to its verdict, with no database. `evaluate` runs these steps:

readings  analyses the files, as one of `coupons`, `cables` and `traces`
judge     holds each reading to its limit, and gives the verdict
"""
