"""What the dashboard's pages share, in the order of a visit:

launch      makes the pages an application, with its `settings`
doors       say who a browser is, and `access` runs each page as that visitor
frame       opens the records for a page
choices     keeps its filters in the URL
widgets     shows tables and charts, and `text` shows users' text
navigation  leads to the next page
"""
