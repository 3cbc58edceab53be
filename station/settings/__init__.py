"""What recipes and specifications share as TOML files that people write:

model      checks a table's keys, and parses values with their units
mistakes   says what is wrong, on the line that `lines` finds
"""
