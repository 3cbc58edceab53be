"""Putting entries into the look-up table. Each supersedes the one at its key."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from station.actor import Role, require
from station.analysis.measurement import FileSettings
from station.checklist import Checklist, Remarks
from station.db.database import Database
from station.errors import InputError
from station.lut.build import BuildMethod, behind_probe, from_coupons, from_halves, from_thru
from station.lut.entries import (
    FIELD_SOLVER,
    MEASURED,
    AddedEntry,
    NewEntry,
    add_entries,
    parse_origin,
)
from station.lut.exchange import read_entries, starter_table
from station.lut.keys import Key
from station.lut.modelled import modelled_entries
from station.operations.files import read_coupons, read_two_port
from station.operations.inputs import FileLength, RequestError
from station.operations.results import ASIDE
from station.simulate.coupon import Launch

# More of either takes minutes to compute, and is likely a slip.
MOST_ENTRIES, MOST_POINTS = 10_000, 20_000
# Fewer cannot follow a launch's phase over the band.
FEWEST_POINTS = 20


@dataclass(frozen=True)
class Added(Remarks):
    entries: Sequence[AddedEntry]
    made: Sequence[NewEntry] = field(metadata=ASIDE, repr=False)
    """As they were made now. One that the table held already keeps its older details."""


def _store(db: str, made: Sequence[NewEntry], checklist: Checklist) -> Added:
    with Database.open(db, "create") as database, database.writing() as session:
        entries = add_entries(session, made)
    remarks = checklist.remarks(warning for entry in made for warning in entry.warnings)
    return Added(**vars(remarks), entries=entries, made=made)


def build_entry(
    db: str,
    key: Key,
    files: Sequence[FileLength],
    settings: FileSettings,
    *,
    method: BuildMethod = "complex",
    origin: str = MEASURED,
    note: str | None = None,
) -> Added:
    """Make an entry from golden coupons of two or more lengths."""
    require(Role.ENGINEER)
    entry = from_coupons(key, read_coupons(files, settings), parse_origin(origin), method)
    return _store(db, [replace(entry, note=note)], settings.checklist)


def add_entry(
    db: str,
    key: Key,
    file: Path,
    settings: FileSettings,
    *,
    half: bool = False,
    other_half: Path | None = None,
    probe: Path | None = None,
    origin: str = MEASURED,
    note: str | None = None,
) -> Added:
    """Make an entry from a 2x-thru, a connector pair, or the halves of a fixture."""
    require(Role.ENGINEER)
    measured, origin = read_two_port(file, settings), parse_origin(origin)
    if half or other_half:
        far = read_two_port(other_half, settings) if other_half else None
        entry = from_halves(key, measured, far, origin)
    else:
        entry = from_thru(key, measured, origin)
    if probe:
        entry = behind_probe(entry, read_two_port(probe, settings))
    return _store(db, [replace(entry, note=note)], settings.checklist)


def import_entries(
    db: str,
    table: Path | None,
    settings: FileSettings,
    origin: str = FIELD_SOLVER,
    halves: bool = False,
    probe: Path | None = None,
) -> Added:
    """Import every row of a table, or none. Without a table, import the starter table."""
    require(Role.ENGINEER)
    outer = read_two_port(probe, settings) if probe else None
    made = read_entries(table or starter_table(), settings, origin, halves, outer)
    return _store(db, made, settings.checklist)


def simulate_entries(
    db: str,
    prober: str,
    launch: Launch,
    dks: Sequence[float],
    dfs: Sequence[float],
    vias_m: Sequence[tuple[float, float] | None],
    *,
    stop_hz: float,
    points: int,
    differential: bool = True,
) -> Added:
    """Fill a grid from the circuit model. A via is (through, stub), or None for microstrip."""
    require(Role.ENGINEER)
    if not 0 < (count := len(vias_m) * len(dks) * len(dfs)) <= MOST_ENTRIES:
        raise RequestError(
            f"the grid has {count:,} entries, and must have from 1 to {MOST_ENTRIES:,}."
        )
    if not FEWEST_POINTS <= points <= MOST_POINTS:
        raise RequestError(
            f"the number of points is {points:,}, and must be from {FEWEST_POINTS} to "
            f"{MOST_POINTS:,}."
        )
    if not 0 < stop_hz < np.inf:
        raise RequestError("the top of the band must be above zero.")
    if not all(0 <= v < np.inf for v in (*dks, *dfs, *(m for via in vias_m for m in via or ()))):
        raise RequestError("each Dk, Df and via length must be a number that is not negative.")
    sizes = (
        *(launch.probe_length_m, launch.probe_ohm, launch.tip_inductance_h),
        *(launch.pad_diameter_m, launch.pad_height_m),
        *(launch.via_diameter_m, launch.antipad_diameter_m),
    )
    if not all(0 < size < np.inf for size in sizes):
        raise RequestError("each size of the probe, the pad and the via must be above zero.")
    if launch.antipad_diameter_m <= launch.via_diameter_m:
        raise InputError("the antipad must be wider than the via.")
    # It starts below any coupon's sweep that matters.
    frequency_hz = np.linspace(stop_hz / 2000, stop_hz, points)
    made = modelled_entries(prober, launch, frequency_hz, dks, dfs, vias_m, differential)
    return _store(db, made, Checklist())
