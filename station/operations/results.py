"""From an operation's result to its JSON."""

import math
from dataclasses import fields, is_dataclass
from datetime import datetime
from pathlib import PurePath
from typing import Any

# The metadata of a field that is there for charts or for Python, and is not in the JSON.
ASIDE = {"json": False}


def plain(value: Any) -> Any:
    """Return dataclasses and arrays as dictionaries and lists, with None for what is not finite."""
    if is_dataclass(value) and not isinstance(value, type):
        value = {f.name: getattr(value, f.name) for f in fields(value) if f.metadata != ASIDE}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, PurePath):
        return str(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
