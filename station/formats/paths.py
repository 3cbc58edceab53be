"""File names as tables give them, often written on another system."""

from pathlib import Path

from station.errors import InputError


def beside(table: Path, name: str) -> Path:
    """Return the file that a table names, relative to itself. Windows' backslashes work too."""
    if "\0" in name:
        raise InputError("the file name has a control character.")
    return table.parent / name.replace("\\", "/")
