"""A gage study on a screen: its `tables` and its `charts`."""
