"""The one way from an analyser's file to a sweep."""

from station.errors import about
from station.formats.sweep_file import SweepFile
from station.formats.text import RawFile, decode
from station.formats.touchstone import parse_touchstone


def read_sweep(file: RawFile) -> SweepFile:
    with about(file.name):
        return parse_touchstone(decode(file.content).text, file.name)
