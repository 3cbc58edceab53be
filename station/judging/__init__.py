"""From a test's files to its verdict, with no database. `evaluate` runs these steps:

readings  analyses the files, as one of `coupons`, `cables`, `assemblies` and `traces`
judge     holds each reading to its limit
outcome   gives the verdict, with its reasons and warnings
by_pair   joins the outcomes of an assembly's pairs
"""
