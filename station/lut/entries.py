"""Adding and finding the entries of the table. An entry never changes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from station.analysis.fixture import unmeasured_scatter
from station.db import audit
from station.db.blobs import PackedFile, pack_network, store_file, unpack_network
from station.db.models import LutEntry, LutSource, now
from station.errors import InputError, NotFoundError
from station.lut.keys import STANDARD_AXES, Key
from station.lut.records import EntryRecord
from station.names import LONGEST_REASON, storable
from station.rf.loss.scatter import Scatter
from station.rf.networks.network import TwoPort
from station.rf.networks.spans import Span
from station.version import __version__

MEASURED, FIELD_SOLVER, CIRCUIT_MODEL = ORIGINS = ("measured", "field solver", "circuit model")
# In a summary on the audit trail, whose details list them all.
MOST_IDS_NAMED = 5


@dataclass(frozen=True, eq=False)
class NewEntry:
    key: Key
    thru: TwoPort
    origin: str
    method: str
    sources: tuple[tuple[PackedFile, float | None], ...] = ()
    """Each file that it came from, with its coupon's length."""
    eps_eff: float | None = None
    doubtful_hz: tuple[Span, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    note: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class AddedEntry(EntryRecord):
    changed: bool
    """False where the table held this very entry already."""


def parse_origin(text: str) -> str:
    origin = " ".join(text.lower().replace("-", " ").replace("_", " ").split())
    if origin not in ORIGINS:
        raise InputError(f"'{text}' is not an origin. Use one of: {', '.join(ORIGINS)}.")
    return origin


def key_of(entry: LutEntry | EntryRecord) -> Key:
    return Key.stored(entry.prober, entry.key)


def doubtful_spans(entry: LutEntry) -> tuple[Span, ...]:
    return tuple((start_hz, stop_hz) for start_hz, stop_hz in entry.details["doubtful_hz"])


def scatter_of(entry: LutEntry, thru: TwoPort) -> Scatter | None:
    """Return its golden coupons, if it has any. Release 0.1.0 kept only their lengths."""
    if "scatter" in entry.details:
        return Scatter.from_record(entry.details["scatter"])
    lengths_m = [source.length_m for source in entry.sources if source.length_m is not None]
    return unmeasured_scatter(thru, lengths_m) if lengths_m else None


def as_new(entry: LutEntry) -> NewEntry:
    """Return a stored entry as it would be added to another table."""
    thru = unpack_network(entry)
    scatter = scatter_of(entry, thru)
    return NewEntry(
        key_of(entry),
        thru,
        entry.origin,
        entry.method,
        eps_eff=entry.eps_eff,
        doubtful_hz=doubtful_spans(entry),
        details={"scatter": scatter.record()} if scatter else {},
        note=entry.note,
    )


def add_entries(session: Session, entries: Sequence[NewEntry]) -> list[AddedEntry]:
    """Store entries, each superseding the one at its key. Call it inside one transaction."""
    in_use = select(LutEntry.id).where(LutEntry.retired_at.is_(None))
    before = set(session.scalars(in_use))
    added = [_add(session, new) for new in entries]
    for prober in {new.key.prober for new in entries}:
        active = (LutEntry.prober == prober, LutEntry.retired_at.is_(None))
        if len(set(session.scalars(select(LutEntry.differential).where(*active)))) > 1:
            raise InputError(
                f"prober {prober} would have both single-ended (two-port) and differential "
                "(four-port) entries. Give them different prober names."
            )
        start_hz, stop_hz = session.execute(
            select(func.max(LutEntry.start_hz), func.min(LutEntry.stop_hz)).where(*active)
        ).one()
        if start_hz >= stop_hz:
            raise InputError(
                f"prober {prober} would have entries with no band in common. "
                "Measure them over the same band, or give them different prober names."
            )
    if new_ones := [entry for entry in added if entry.changed]:
        _record_added(session, new_ones, sorted(before - set(session.scalars(in_use))))
    return added


def _record_added(session: Session, added: Sequence[AddedEntry], replaced: list[int]) -> None:
    ids, probers = [entry.id for entry in added], sorted({entry.prober for entry in added})
    instead = f", in place of {_named(replaced)}" if replaced else ""
    notes = "; ".join(dict.fromkeys(entry.note for entry in added if entry.note))
    audit.append(
        session,
        audit.LUT_ADD,
        f"Added {_named(ids)} of prober {', '.join(probers)}{instead}.",
        reason=notes[:LONGEST_REASON] or None,
        details={"probers": probers, "added": ids, "replaced": replaced},
    )


def take_out_of_use(session: Session, entries: Sequence[LutEntry], reason: str | None) -> int:
    """Retire those that are in use, and return how many they were."""
    active = [entry for entry in entries if not entry.retired_at]
    for entry in active:
        entry.retired_at = now()
    if active:
        ids, probers = sorted(e.id for e in active), sorted({e.prober for e in active})
        summary = f"Retired {_named(ids)} of prober {', '.join(probers)}."
        details = {"probers": probers, "retired": ids}
        audit.append(session, audit.LUT_RETIRE, summary, reason=reason, details=details)
    return len(active)


def _named(ids: Sequence[int]) -> str:
    if len(ids) > MOST_IDS_NAMED:
        return f"{len(ids)} LUT entries"
    return f"LUT {'entries' if len(ids) > 1 else 'entry'} {', '.join(map(str, ids))}"


def _has_scatter(details: dict[str, Any]) -> bool:
    return "lines_db" in details.get("scatter", {})


def _add(session: Session, new: NewEntry) -> AddedEntry:
    values, table = new.key.values, pack_network(new.thru)
    old = session.scalar(
        select(LutEntry)
        .where(LutEntry.prober == new.key.prober, LutEntry.key == new.key.canonical)
        .order_by(LutEntry.version.desc())
        .limit(1)
    )
    content = {
        "origin": new.origin,
        "differential": new.thru.differential,
        "reference_ohm": new.thru.reference_ohm,
        "eps_eff": new.eps_eff,
        "note": new.note and storable(new.note),
        "table_zstd": table,
    }
    if old and not old.retired_at:
        # The same coupons again make a new entry only if the old one lacks their scatter.
        as_informed = _has_scatter(old.details) or not _has_scatter(new.details)
        if as_informed and all(getattr(old, name) == value for name, value in content.items()):
            return old.record(AddedEntry, changed=False)
        old.retired_at = now()
        session.flush()
    for file, _ in new.sources:
        store_file(session, file)
    entry = LutEntry(
        prober=new.key.prober,
        key=new.key.canonical,
        version=old.version + 1 if old else 1,
        **{axis: values.get(axis) for axis in STANDARD_AXES},
        other_axes={axis: value for axis, value in values.items() if axis not in STANDARD_AXES},
        method=new.method,
        start_hz=new.thru.start_hz,
        stop_hz=new.thru.stop_hz,
        points=len(new.thru.frequency_hz),
        details={"doubtful_hz": new.doubtful_hz, **new.details},
        software_version=__version__,
        sources=[
            LutSource(position=position, sha256=file.sha256, name=storable(file.name), length_m=m)
            for position, (file, m) in enumerate(new.sources)
        ],
        **content,
    )
    session.add(entry)
    session.flush()
    return entry.record(AddedEntry, changed=True)


def find_entries(
    session: Session, prober: str | None = None, retired: bool = False
) -> list[LutEntry]:
    query = select(LutEntry)
    if prober is not None:
        query = query.where(LutEntry.prober == prober)
    if not retired:
        query = query.where(LutEntry.retired_at.is_(None))
    return sorted(
        session.scalars(query), key=lambda e: (e.prober, key_of(e).names, key_of(e).axes, e.id)
    )


def get_entry(session: Session, entry_id: int) -> LutEntry:
    entry = session.get(LutEntry, entry_id) if 0 < entry_id < 2**31 else None
    if entry is None:
        raise NotFoundError(f"the LUT has no entry {entry_id}. `station lut list` shows them.")
    return entry
