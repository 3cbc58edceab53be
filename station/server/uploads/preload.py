"""Importing this imports all that a worker needs, so that its first verdict is not the slowest."""

import importlib

from station.operations.ingest import SLOW_IMPORTS

for module in (
    "station.server.uploads.worker",
    "station.operations.benches.uploading",
    *SLOW_IMPORTS,
):
    importlib.import_module(module)
