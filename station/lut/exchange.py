"""The table as files: a list of keys, and a Touchstone 2x-thru for each."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from station.analysis.measurement import (
    CheckedTwoPort,
    FileSettings,
    Measurement,
    checked_two_port,
    read_measurement,
)
from station.bundled import bundled
from station.errors import InputError, StationError, about, cannot_write
from station.formats.csv_text import format_csv, without_formula_guard
from station.formats.paths import beside
from station.formats.tables import FILE_TITLES, Row, Table, cell_number, read_table
from station.formats.text import RawFile
from station.formats.touchstone import format_touchstone
from station.lut.build import behind_probe, from_halves, from_thru
from station.lut.entries import CIRCUIT_MODEL, NewEntry, parse_origin
from station.lut.keys import RESERVED, STANDARD_AXES, Key
from station.lut.lookup import NARROWER
from station.rf.loss.scatter import Scatter
from station.rf.networks.ports import Thru, two_port
from station.units import format_frequency

INDEX_NAME = "table.csv"
MOST_ROWS_NAMED = 5


def starter_table() -> Path:
    return bundled("lut_data") / INDEX_NAME


def read_entries(
    path: Path,
    settings: FileSettings,
    origin: str,
    halves: bool = False,
    probe: CheckedTwoPort | None = None,
) -> list[NewEntry]:
    """Read every row of an import table, or raise with the rows that are wrong."""
    table = read_table(RawFile.read(path), ["file", "prober"], _with_file_column)
    if not table.rows:
        raise InputError(f"{path}: has no rows under its header.")
    axes, remarks = _axis_columns(table)
    entries: dict[Key, tuple[str, NewEntry]] = {}
    problems = []
    for row in table.rows:
        try:
            with about(row.place):
                row.check_cells()
                entry = _entry(path, row, axes, settings, origin, halves)
                entry = behind_probe(entry, probe) if probe else entry
                _check_against(entry, entries)
                entries[entry.key] = (row.place, entry)
        except StationError as error:
            problems.append(str(error))
    if problems:
        more = len(problems) - MOST_ROWS_NAMED
        named = " ".join(problems[:MOST_ROWS_NAMED]) + f" And {more} more." * (more > 0)
        raise InputError(f"{path}: {named} Nothing was imported.")
    widest_hz = {
        e.key.prober: e.thru.stop_hz
        for _, e in sorted(entries.values(), key=lambda row: row[1].thru.stop_hz)
    }
    narrow = [
        f"{path}: {place} stops at {format_frequency(entry.thru.stop_hz)}, below the others. "
        "Every look-up near it will stop there too. Measure it over the same band."
        for place, entry in entries.values()
        if entry.thru.stop_hz < NARROWER * widest_hz[entry.key.prober]
    ]
    ignored = [
        f"{path}: the column {name} holds no numbers, and was ignored. Put remarks under `note`."
        for name in remarks
    ]
    read = [entry for _, entry in entries.values()]
    return [
        replace(read[0], warnings=(*table.warnings, *ignored, *narrow, *read[0].warnings)),
        *read[1:],
    ]


def _with_file_column(titles: list[str]) -> list[str]:
    return titles if "file" in titles else [re.sub(f"^({FILE_TITLES})$", "file", t) for t in titles]


def _axis_columns(table: Table) -> tuple[list[str], list[str]]:
    """Return the columns that are axes, and those of the user's own that hold only remarks."""
    others = [column for column in table.columns if column not in (*RESERVED, *STANDARD_AXES)]
    remarks = [
        column
        for column in others
        if not any(
            re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", row.cells.get(column, ""))
            for row in table.rows
        )
    ]
    return [*STANDARD_AXES, *(column for column in others if column not in remarks)], remarks


def _entry(
    path: Path, row: Row, axes: list[str], settings: FileSettings, origin: str, halves: bool
) -> NewEntry:
    cells = {column: without_formula_guard(cell) for column, cell in row.cells.items()}
    if "file" not in cells:
        raise InputError("names no file.")
    values = {axis: cell_number(cells[axis], axis) for axis in axes if axis in cells}
    key = Key.of(cells.get("prober", ""), values)
    if "thru" in cells:
        settings = replace(settings, thru=Thru.parse(cells["thru"]))
    measurement = read_measurement(RawFile.read(beside(path, cells["file"])), settings)
    origin = parse_origin(cells.get("origin", origin))
    measured = (
        _as_exported(measurement) if "doubtful_hz" in cells else checked_two_port(measurement)
    )
    if mode := cells.get("mode", "").lower():
        if mode not in ("differential", "single-ended"):
            raise InputError(f"mode is '{mode}', not differential or single-ended.")
        if mode == "single-ended" and measured.network.differential:
            raise InputError("mode is single-ended, but the file holds a pair.")
        measured = replace(
            measured, network=replace(measured.network, differential=mode == "differential")
        )
    entry = from_halves(key, measured, None, origin) if halves else from_thru(key, measured, origin)
    eps_eff = cell_number(cells["eps_eff"], "eps_eff") if "eps_eff" in cells else None
    if eps_eff is not None and not 0.5 < eps_eff < 100:
        raise InputError(f"eps_eff is {eps_eff:g}, which is not possible for a line.")
    spans = entry.doubtful_hz + _spans(cells.get("doubtful_hz", "none"))
    if "golden_scatter" in cells:
        entry = replace(entry, details={"scatter": _scatter(cells["golden_scatter"]).record()})
    return replace(entry, eps_eff=eps_eff, note=cells.get("note"), doubtful_hz=spans)


def _as_exported(measurement: Measurement) -> CheckedTwoPort:
    """An exported entry says itself what is doubtful in it.

    One that was built from coupons has their ripple, which the checks on a measurement would take
    for gain. Clear gain is still refused.
    """
    with about(measurement.file.name):
        network = two_port(measurement.sweep, measurement.thru)
    return CheckedTwoPort(measurement, network, (), measurement.warnings)


def _scatter(text: str) -> Scatter:
    try:
        scatter = Scatter.from_record(json.loads(text))
        if scatter.is_whole():
            return scatter
    except (ValueError, TypeError, AttributeError, RecursionError):
        pass
    raise InputError("golden_scatter is not as `lut export` wrote it. Empty that cell.")


def _spans(text: str) -> tuple[tuple[float, float], ...]:
    spans = []
    for span in text.split() if text != "none" else ():
        start, _, stop = span.partition(":")
        spans.append((cell_number(start, "doubtful_hz"), cell_number(stop, "doubtful_hz")))
    return tuple(spans)


def _check_against(entry: NewEntry, earlier: dict[Key, tuple[str, NewEntry]]) -> None:
    if entry.key in earlier:
        raise InputError(f"has the same key as {earlier[entry.key][0]} ({entry.key}).")
    for place, other in earlier.values():
        if other.key.prober != entry.key.prober:
            continue
        if other.thru.differential != entry.thru.differential:
            raise InputError(
                f"its port count differs from that of {place}. One prober's entries must be "
                "all two-port or all four-port."
            )
        if entry.thru.start_hz >= other.thru.stop_hz or entry.thru.stop_hz <= other.thru.start_hz:
            raise InputError(
                f"its band, up to {format_frequency(entry.thru.stop_hz)}, has nothing in common "
                f"with that of {place}."
            )


def write_entries(entries: Sequence[NewEntry], folder: Path, digits: int) -> Path:
    """Write entries into an empty folder, and return the table that `lut import` reads."""
    axes = list(dict.fromkeys([*STANDARD_AXES, *(a for e in entries for a in e.key.names)]))
    rows = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(
                f"{folder}: is not empty. Name a new folder, so nothing is overwritten."
            )
        for number, entry in enumerate(entries, 1):
            name = f"{re.sub(r'[^A-Za-z0-9-]+', '_', entry.key.prober)[:40]}_{number:04d}.s2p"
            mode = "differential" if entry.thru.differential else "single-ended"
            source = (
                "SIMULATED by a circuit model" if entry.origin == CIRCUIT_MODEL else entry.origin
            )
            comments = [f"Fixture pair back to back, {mode}: {source}", str(entry.key)]
            text = format_touchstone(entry.thru, comments, digits)
            (folder / name).write_text(text, encoding="utf-8")
            spans = " ".join(f"{start:.17g}:{stop:.17g}" for start, stop in entry.doubtful_hz)
            values = map(entry.key.values.get, axes)
            rows.append(
                [
                    name,
                    entry.key.prober,
                    *values,
                    entry.origin,
                    mode,
                    entry.eps_eff,
                    spans or "none",
                    entry.note,
                    json.dumps(entry.details["scatter"]) if "scatter" in entry.details else None,
                ]
            )
        header = ["file", "prober", *axes, "origin", "mode", "eps_eff", "doubtful_hz", "note"]
        header.append("golden_scatter")
        (folder / INDEX_NAME).write_text(format_csv(header, rows), encoding="utf-8")
    except OSError as error:
        raise cannot_write(folder, error) from error
    return folder / INDEX_NAME
