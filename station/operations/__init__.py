"""One function for each thing that a user can do or ask. Commands, pages and the API call these.

1. It takes parsed values, in SI units, and the database as a path or URL.
2. It opens the database, and owns its transaction.
3. It returns a frozen result, which `results.plain` turns into the JSON.

It prints nothing, and raises only `StationError`.
"""
