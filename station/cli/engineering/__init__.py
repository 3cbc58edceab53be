"""Commands for setting a measurement up: `gage`."""
