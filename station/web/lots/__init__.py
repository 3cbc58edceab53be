"""What the Lot and Board pages share:

choosing  offers the lots, with those that are only planned
state     shows a lot's state, holds, plan and history, and offers its files
planning  takes a lot's plan, and plans a new lot
deciding  gives an engineer the forms that change them

The Board page also has `assembly`, for a cable of many pairs, and `raw_files`.
"""
