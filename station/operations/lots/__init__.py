"""Releasing a lot:

status     says whether it may ship
planning   says what is to be tested in it
deciding   scraps, reworks or accepts a board, holds the lot, and marks it as a study
releasing  releases it
affected   finds the lots that a bad prober or LUT entry puts in doubt
certificates  gives its certificate
"""
