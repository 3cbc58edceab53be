"""Lists a page at a time, for programs that ask again and again:

pages    the page, and the cursor that leads to the next
"""
