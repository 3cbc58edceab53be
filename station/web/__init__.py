"""What the dashboard's pages share, in the order of a visit:

launch      makes the pages an application, with its `settings`
doors       say who a browser is, and `access` runs each page as that visitor
frame       opens the records for a page
clock       gives times in the plant's zone
choices     keeps its filters in the URL
widgets     shows charts, and tables by their `layout`; `text` shows users' text
forms       asks for a reason, and calls an operation that changes something
lots        shows a lot's state, and lets an engineer decide on it
navigation  leads to the next page
"""
