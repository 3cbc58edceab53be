"""A manifest: a table that says what each file is, where its name does not."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from station.formats.csv_text import without_formula_guard
from station.formats.paths import beside
from station.formats.tables import Row, read_table
from station.formats.text import RawFile


@dataclass(frozen=True)
class Manifest:
    path: Path | None = None
    rows: dict[Path, list[Row]] = field(default_factory=dict)
    """By the file's absolute path. More than one row for a file is a mistake."""
    warnings: tuple[str, ...] = ()
    without_file: tuple[int, ...] = ()
    """The lines that name no file."""


def absolute(path: Path) -> Path:
    """Links are not followed: a file's lot is the folder that the user sees it in."""
    return Path(os.path.normpath(path.absolute()))


def read_manifest(path: Path) -> Manifest:
    table = read_table(RawFile.read(path), ["file"])
    rows: dict[Path, list[Row]] = {}
    for row in table.rows:
        cells = {name: without_formula_guard(cell) for name, cell in row.cells.items()}
        if "file" in cells:
            rows.setdefault(absolute(beside(path, cells["file"])), []).append(Row(row.line, cells))
    without_file = tuple(row.line for row in table.rows if "file" not in row.cells)
    return Manifest(path, rows, table.warnings, without_file)
