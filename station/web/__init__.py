"""What the dashboard's pages share, in the order of a visit:

launch      starts the server with its `settings`
access      lets a visitor in
frame       opens the records for a page
choices     keeps its filters in the URL
widgets     shows tables and charts, and `text` shows users' text
navigation  leads to the next page
"""
