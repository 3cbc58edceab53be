"""Specifications as data: a TOML file of parameters and limits. Nothing in one is run as code.

library         finds the text of one, among those in `built_in` or in a user's file
specification   parses it, with the tables of its `parameters` and its `limits`
metrics         lists what a specification or a recipe can limit
"""
