"""The parts of the engineers' pages:

gage     shows a gage study
entries  takes golden coupons, and adds their entry to the look-up table
recipes  edits a recipe, tries it and saves it
uploads  takes files, and shows remarks and progress
"""
