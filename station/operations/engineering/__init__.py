"""What an engineer does to set a measurement up:

gage      says how good it is
entries   shows what an entry of the look-up table would be and do, and adds it
recipes   tries a recipe on recent tests, and saves it
drafting  drafts a recipe from a folder of files
"""
