"""Results as charts, tables and the certificate, for both the command line and the dashboard.

A module named `*_charts` draws one subject with `curves`, and `saving` writes a chart to a file.
A module named `*_tables` makes rows. `certificate` puts both into a lot's certificate.
`assemblies`, `comparing`, `floor` and `gage` each hold the charts and rows of their subject.
"""
