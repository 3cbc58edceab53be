"""From a request to a worker process, so that no analysis stalls the pages.

form      reads the request's fields and files
pool      admits it if there is room, and hands it to a worker
worker    runs the operation in a process of its own, which starts with `preload` imported
"""

PRELOAD = f"{__name__}.preload"
