"""The look-up table of fixtures, in the order of an entry's life:

build       makes an entry from measurements, and `modelled` from a circuit
outlook     says what interval it will give
entries     stores it under its `keys`; `exchange` writes and reads the table as files
lookup      blends the entries around a key, by `placing` and `weights`
by_key      analyses coupons outside a recipe with that blend
self_check  predicts each entry from the others
verify      measures a known coupon through the table
records     holds entries and checks as they are shown
"""
