"""Test-station database for PCB coupons and cables.

The names in `__all__` are the public API. Every module below this one is internal.
"""

from station.api import (
    analyze_cable,
    analyze_loss,
    analyze_material,
    analyze_tdr,
    ingest_files,
    inspect_file,
    read_lots,
    read_metrics,
    read_results,
)
from station.errors import DatabaseError, InputError, MeasurementError, StationError
from station.version import __version__

__all__ = [
    "DatabaseError",
    "InputError",
    "MeasurementError",
    "StationError",
    "__version__",
    "analyze_cable",
    "analyze_loss",
    "analyze_material",
    "analyze_tdr",
    "ingest_files",
    "inspect_file",
    "read_lots",
    "read_metrics",
    "read_results",
]
