"""A lot's certificate for the customer. Start at `document.render`:

    contents    reads all that it shows, at one moment
    outcome     puts the lot's state, holds and decisions into words
    limits      finds each limit's result
    front_page  lays out all that matters on the first page
    structures  gives each structure's method, curves and results; `charts` draws the curves
    choosing    takes the few tests whose curves are drawn
    assemblies  adds the wire maps, the pairs and the crosstalk of cables with many pairs
    appendix    lists the fits, every test with its files' hashes, and the withdrawn tests
    document    joins them into one HTML file, with `markup` and `style.css`

`sheets` reads the same results for a spreadsheet, and `workbook` writes it.
"""
