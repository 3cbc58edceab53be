"""Results as charts, tables and the lot report, for both the command line and the dashboard.

A module named `*_charts` draws one subject with `curves`, and `saving` writes a chart to a file.
A module named `*_tables` makes rows. `lot_report` puts both into HTML with `markup`.
"""
