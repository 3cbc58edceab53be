"""The one test of what format a file has, and the one way from an analyser's file to a sweep."""

import re
from typing import Literal

from station.errors import InputError, about
from station.formats.sweep_csv import CsvHeader, find_csv_header, parse_sweep_csv
from station.formats.sweep_file import SweepFile
from station.formats.text import RawFile, decode
from station.formats.touchstone import parse_touchstone

# An instrument lists its settings in a few dozen lines, and a solver its variables in hundreds.
HEAD_CHARACTERS = 2**18
_TOUCHSTONE_LINE = re.compile(
    r"""^[ \t"]*(\[version\]|#[ \t]*([kmg]?hz|[syz]|ri|ma|db|r)[ \t,;]+"""
    r"([kmg]?hz|[syzhg]|ri|ma|db|r|\d+)\b)",
    re.IGNORECASE | re.MULTILINE,
)
_NUMBERS = re.compile(r"^[ \t]*[-+]?\.?\d[-+\d.eE \t]*$", re.MULTILINE)
# A frequency, and a two-port's four pairs or one row of a four-port's.
_TOUCHSTONE_WIDTH = 9


def _sweep_format(text: str, name: str) -> CsvHeader | Literal["touchstone"] | None:
    """Return None for what is no sweep. The name counts only where the content does not tell."""
    head = text[:HEAD_CHARACTERS]
    if _TOUCHSTONE_LINE.search(head):
        return "touchstone"
    if header := find_csv_header(head):
        return header
    if re.search(r"\.([syz]\d+p|ts)$", name, re.IGNORECASE):
        return "touchstone"
    # Touchstone may lack its option line. It then has only comments above its numbers.
    if row := _NUMBERS.search(head):
        above, width = head[: row.start()].split("\n"), len(row[0].split())
        marks = {line.strip()[:1] for line in above} - {""}
        if (marks == {"!"} and width % 2) or (not marks and width == _TOUCHSTONE_WIDTH):
            return "touchstone"
    return None


def holds_sweep(file: RawFile) -> bool:
    """Tell an analyser's sweep, which `read_sweep` takes, from a scope's waveform."""
    with about(file.name):
        return _sweep_format(decode(file.content).text, file.name) is not None


def read_sweep(file: RawFile, frequency_unit_hz: float | None = None) -> SweepFile:
    """Read Touchstone or a CSV export. `frequency_unit_hz` overrules the unit in its header."""
    with about(file.name):
        text = decode(file.content).text
        found = _sweep_format(text, file.name)
        if found is None:
            raise InputError(
                "is not a Touchstone file, and has no column of frequencies. "
                "Only `station analyze tdr` reads a scope's waveform."
            )
        if found == "touchstone":
            return parse_touchstone(text, file.name, frequency_unit_hz)
        return parse_sweep_csv(text, found, frequency_unit_hz)
