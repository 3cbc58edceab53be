"""The Overview's and the Yield page's `charts` and `tables`."""
