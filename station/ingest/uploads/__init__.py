"""Files that come as bytes, from a bench or a page. They become tests through `ingest.run`.

sent       what an upload holds, and its files as arrivals
joining    finds the other files of a test, among the uploads before it
"""
