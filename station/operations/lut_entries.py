"""Listing, showing, exporting and retiring the entries of the look-up table."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from station.actor import Role, require
from station.analysis.fixture import FixtureLevel
from station.db.database import Database
from station.db.provenance import SourceFile, UsedEntry
from station.errors import InputError
from station.lut.check_defaults import LENGTH_M
from station.lut.entries import as_new, find_entries, get_entry, take_out_of_use
from station.lut.exchange import write_entries
from station.lut.keys import Key
from station.lut.lookup import Lookup
from station.lut.records import EntryRecord
from station.operations.browsing import Records, open_records
from station.operations.inputs import optional_reason
from station.operations.results import ASIDE

__all__ = ["EntryRecord", "UsedEntry"]


@dataclass(frozen=True)
class ShownFixture:
    prober: str
    key: str
    delay_s: float
    levels: Sequence[FixtureLevel]
    entries: Sequence[UsedEntry]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    lookup: Lookup = field(metadata=ASIDE, repr=False)


@dataclass(frozen=True)
class ShownEntry(ShownFixture, EntryRecord):
    """A fixture that is one entry, and no blend."""

    sources: Sequence[SourceFile]


@dataclass(frozen=True)
class Exported:
    count: int
    table: Path
    """The file that `import_entries` reads back."""


@dataclass(frozen=True)
class Retired:
    chosen: int
    count: int
    """How many of those were in use."""
    warnings: tuple[str, ...]


def list_entries(
    db: str | Records, prober: str | None = None, retired: bool = False
) -> list[EntryRecord]:
    with open_records(db) as records, records.database.reading() as session:
        return [entry.record(EntryRecord) for entry in find_entries(session, prober, retired)]


def look_up(db: str | Records, which: Key | int) -> Lookup:
    """Return the fixture at a key, or that of the entry with this id."""
    with open_records(db) as records:
        return records.lut.look_up(which) if isinstance(which, Key) else records.lut.alone(which)


def show_fixture(
    db: str | Records,
    which: Key | int,
    frequencies_hz: Sequence[float] | None = None,
    length_m: float = LENGTH_M,
) -> ShownFixture:
    """Describe what `look_up` finds, with the error to expect on a coupon of this length."""
    with open_records(db) as records:
        lookup = look_up(records, which)
        fixture = lookup.fixture
        shown = ShownFixture(
            lookup.key.prober,
            lookup.key.canonical,
            fixture.delay_s,
            fixture.levels(frequencies_hz, length_m),
            lookup.entries,
            fixture.warnings,
            fixture.notes,
            lookup,
        )
        if len(lookup.entries) > 1:
            return shown
        with records.database.reading() as session:
            entry = get_entry(session, lookup.entries[0].entry_id)
            sources = [source.record(SourceFile, role=None) for source in entry.sources]
            # The entry's own key may differ from the one asked for, within tolerance.
            return entry.record(ShownEntry, **vars(shown) | {"key": entry.key}, sources=sources)


def export_entries(db: str, folder: Path, prober: str | None = None, digits: int = 17) -> Exported:
    """Write the entries in use into a new or empty folder. With 17 digits they are exact."""
    with Database.open(db) as database, database.reading() as session:
        entries = [as_new(entry) for entry in find_entries(session, prober)]
    if not entries:
        raise InputError("there are no entries to export. `station lut list` shows the LUT.")
    return Exported(len(entries), write_entries(entries, folder, digits))


def retire_entries(db: str, which: Collection[int] | str, reason: str | None = None) -> Retired:
    """Take the entries with these ids, or a prober's, out of use. They stay in the database."""
    require(Role.ENGINEER)
    reason = optional_reason(reason)
    with Database.open(db, "write") as database, database.writing() as session:
        if not isinstance(which, str):
            chosen = [get_entry(session, entry_id) for entry_id in set(which)]
        elif not (chosen := find_entries(session, which)):
            raise InputError(f"the LUT has no entry in use for prober {which}.")
        count = take_out_of_use(session, chosen, reason)
        emptied = {e.prober for e in chosen} - {e.prober for e in find_entries(session)}
    warnings = (
        f"Prober {name} has no entry now, so its files are refused. To use an earlier version, "
        "add it again. `station db export` writes the files that it was made from."
        for name in sorted(emptied)
    )
    return Retired(len(chosen), count, tuple(warnings))
