"""A manifest: a table that says what each file is, where its name does not."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from station.formats.csv_text import without_formula_guard
from station.formats.paths import beside
from station.formats.tables import (
    FILE_TITLES,
    LOT_TITLES,
    NUMBER_OF,
    SERIAL_TITLES,
    Row,
    read_table,
)
from station.formats.text import RawFile
from station.formats.times import with_zone

# The titles that plants use. Of several for one field, the field's own name comes first.
_TITLES = {
    "file": FILE_TITLES,
    "lot": LOT_TITLES,
    "serial": SERIAL_TITLES,
    "structure": rf"(test_)?structure{NUMBER_OF}",
    "layer": rf"layer{NUMBER_OF}",
    "station": rf"(test_)?(station|bench){NUMBER_OF}",
    "operator": rf"(operator|technician|inspector){NUMBER_OF}|(tested|measured)_?by",
    "tested_at": r"(tested|measured)_?(at|on)|((test|measurement)_?)?(date_?(time)?|time_?stamp)"
    r"|date_(tested|measured|of_test)",
    "time": r"((test|measurement)_?)?time",
    "time_zone": r"time_?zone|tz",
}
_LENGTH = re.compile(r"(?:(?:coupon|trace|line|cable)_)?len(?:gth)?(?:_(in|inch|mil|mm|cm|m|ft))?")
# Words that suggest a field, but too weakly to decide a board's identity.
_HINTS = {
    "lot": r"lot|batch|(work)?order|job|wo|charge|los|批次",
    "serial": r"serial|sn|board|panel|pcb|barcode|unit|sample|dut|id|serien(nummer)?|板号|板號",
    "structure": r"structure|coupon|trace|net",
    "length": r"length|len",
    "station": r"station|bench|tester|machine",
    "operator": r"operator|user|by|tester|prüfer",
    "tested_at": r"date|time|tested|datum|日期",
}


@dataclass(frozen=True)
class Manifest:
    path: Path | None = None
    rows: dict[Path, list[Row]] = field(default_factory=dict)
    """By the file's absolute path. More than one row for a file is a mistake."""
    warnings: tuple[str, ...] = ()
    without_file: tuple[Row, ...] = ()


def absolute(path: Path) -> Path:
    """Links are not followed: a file's lot is the folder that the user sees it in."""
    return Path(os.path.normpath(path.absolute()))


def read_manifest(path: Path) -> Manifest:
    table = read_table(RawFile.read(path), ["file"], _field_names)
    rows: dict[Path, list[Row]] = {}
    without_file = []
    for row in table.rows:
        if "file" in row.cells and "file" not in row.errors:
            cells = _fields({name: without_formula_guard(v) for name, v in row.cells.items()})
            where = absolute(beside(path, cells["file"]))
            rows.setdefault(where, []).append(replace(row, cells=cells))
        else:
            without_file.append(row)
    own = (
        _unused_columns(table.columns)
        if table.rows
        else ["has no rows. Check that it is complete."]
    )
    warnings = (*table.warnings, *(f"{path}: {warning}" for warning in own))
    return Manifest(path, rows, warnings, tuple(without_file))


def _field_names(titles: list[str]) -> list[str]:
    """Rename a column to the field that its title means, unless several titles mean that field."""
    names = list(titles)
    for name, spellings in _TITLES.items():
        found = [i for i, title in enumerate(titles) if re.fullmatch(spellings, title)]
        if len(found) == 1:
            names[found[0]] = name
    lengths = [
        (i, match[1]) for i, title in enumerate(titles) if (match := _LENGTH.fullmatch(title))
    ]
    if len(lengths) == 1:
        [(index, unit)] = lengths
        names[index] = "_".join(filter(None, ["length", unit]))
    return names


def _fields(cells: dict[str, str]) -> dict[str, str]:
    """Join a length to the unit in its title, and a date to a time of day in another column."""
    lengths = [found for name in cells if (found := _LENGTH.fullmatch(name))]
    if len(lengths) == 1 and (unit := lengths[0][1]):
        value = cells.pop(lengths[0][0])
        cells["length"] = f"{value} {unit}" if value[-1].isdigit() else value
    date, time = cells.get("tested_at"), cells.get("time", "")
    time = re.sub(r"^(\d\d?)(\d\d)$", r"\1:\2", time)
    if date and re.match(r"\d\d?:\d\d", time) and ":" not in date.removesuffix("T00:00:00"):
        cells["tested_at"] = f"{date.removesuffix('T00:00:00')} {time}"
        del cells["time"]
    elif not date and re.search(r"\d{4}.*\d:\d\d", time):
        cells["tested_at"] = cells.pop("time")
    if ":" in cells.get("tested_at", "") and "time_zone" in cells:
        cells["tested_at"] = with_zone(cells["tested_at"], cells.pop("time_zone"))
    return cells


def _unused_columns(columns: tuple[str, ...]) -> list[str]:
    """Name the columns that may say what a file is, and are only kept as test conditions."""
    lengths = [name for name in columns if _LENGTH.fullmatch(name)]
    used = {*_TITLES, *(("length", *lengths) if len(lengths) == 1 else ("length",))}
    present = {*columns, *["length"] * (len(lengths) == 1), *["structure"] * ("layer" in columns)}
    warnings = []
    for column in columns:
        meant = [
            name
            for name, words in _HINTS.items()
            if re.fullmatch(_TITLES.get(name, _LENGTH.pattern), column)
            or (name not in present and re.search(rf"(^|_)({words}){NUMBER_OF}(_|$)", column))
            # Part of the time is in it, whatever other column there is.
            or (name == "tested_at" and re.search(r"(^|_)(utc|gmt)$", column))
        ]
        if meant and column not in used:
            warnings.append(
                f"the column {column} was kept as a test condition. "
                f"If it gives the {meant[0]}, rename it to `{meant[0]}`, and keep only one such "
                "column."
            )
    return warnings
