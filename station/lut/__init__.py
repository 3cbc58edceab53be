"""The look-up table of fixtures: build, store and look up."""
