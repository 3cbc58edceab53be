"""The one way from an analyser's file to a sweep."""

from station.errors import about
from station.formats.sweep_csv import find_csv_header, parse_sweep_csv
from station.formats.sweep_file import SweepFile
from station.formats.text import RawFile, decode
from station.formats.touchstone import parse_touchstone


def read_sweep(file: RawFile, frequency_unit_hz: float | None = None) -> SweepFile:
    """Read Touchstone or a CSV export. The content tells which, whatever the name."""
    with about(file.name):
        text = decode(file.content).text
        if header := find_csv_header(text):
            return parse_sweep_csv(text, header)
        return parse_touchstone(text, file.name)
