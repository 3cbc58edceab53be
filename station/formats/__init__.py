"""Bytes to sweeps, waveforms and tables:

    text        decodes a file, however it was saved
    sweeps      decides its format, and gives a `sweep_file` by `touchstone` or `sweep_csv`
    instruments names the instrument in its header
    networks    makes a file in memory of a scikit-rf network
    waveforms   reads a scope's trace
    tables      reads delimited text, or `workbooks`; `serial_lists` reads a lot's serials
    toml_text   reads a recipe's text
    csv_text    writes tables

They share `numbers`, `times`, `paths` and the `labels` of parameters. Rows of a
`fixed_width` are parsed by columns.
"""
