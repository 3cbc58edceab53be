"""Parts of the Overview:

causes     makes one row for each cause of what needs action
listing    shows those rows
totals     gives a period's tiles
"""
