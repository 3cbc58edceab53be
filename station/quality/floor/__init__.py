"""The floor as a whole:

calendar   cuts time into the plant's days and shifts
yields     counts boards by those, and by product, bench, operator and cause of failure
losses     follows the loss that is nearest to each product's limit
unreleased assesses the lots that have not shipped
"""
