"""From a key to a fixture, with the entries that it came from and how far to trust it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256

import numpy as np
from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session, selectinload, undefer

from station.analysis.fixture import Fixture, LeftOut
from station.db.blobs import unpack_network
from station.db.database import Database
from station.db.models import LutEntry, LutLookup, LutWeight
from station.db.provenance import UsedEntry, UsedLookup
from station.errors import InputError, about
from station.lut.entries import CIRCUIT_MODEL, doubtful_spans, get_entry, key_of, scatter_of
from station.lut.keys import Key
from station.lut.placing import Family, choose_family, leave_one_out, place, point_text, ranges_text
from station.lut.weights import Coverage
from station.names import some_of
from station.rf.fixtures.blend import Blender, resonance_hz
from station.rf.networks.network import TwoPort
from station.rf.networks.resample import on_common_grid
from station.units import format_frequency

# An entry whose band is under this share of its neighbours' is worth naming.
NARROWER = 0.9
_RECORDED = select(LutLookup.id).where(LutLookup.fingerprint == bindparam("fingerprint"))


@dataclass(frozen=True, eq=False)
class Lookup:
    key: Key
    fixture: Fixture
    entries: tuple[UsedEntry, ...]
    """The heaviest first."""

    @property
    def fingerprint(self) -> str:
        ids = sorted(entry.entry_id for entry in self.entries)
        return sha256(f"{self.key} {ids}".encode()).hexdigest()


class Table:
    """The table as it stands at the first look-up of each prober. Make another to see changes."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._families: dict[str, list[Family]] = {}
        self._lookups: dict[Key, Lookup] = {}

    def probers(self) -> list[str]:
        with self._database.reading() as session:
            return _probers(session)

    def families(self, prober: str) -> list[Family]:
        if prober not in self._families:
            with self._database.reading() as session:
                self._families[prober] = _read_families(session, prober)
        return self._families[prober]

    def entries(self, ids: Iterable[int]) -> list[LutEntry]:
        """Read entries with their S-parameters, in the order asked for."""
        ids = list(ids)
        query = (
            select(LutEntry)
            .where(LutEntry.id.in_(ids))
            .options(undefer(LutEntry.table_zstd), selectinload(LutEntry.sources))
        )
        with self._database.reading() as session:
            by_id = {entry.id: entry for entry in session.scalars(query)}
        return [by_id[entry_id] for entry_id in ids]

    def look_up(self, key: Key) -> Lookup:
        if key not in self._lookups:
            families = self.families(key.prober)
            with about(f"LUT look-up for {key}"):
                self._lookups[key] = self._interpolate(key, choose_family(families, key))
        return self._lookups[key]

    def alone(self, entry_id: int) -> Lookup:
        """Return one entry as a look-up, even a retired one."""
        with self._database.reading() as session:
            entry = get_entry(session, entry_id)
            network = unpack_network(entry)
            fixture = _fixture(network, [(entry, network, 1.0)])
        return Lookup(key_of(entry), fixture, (UsedEntry.of(entry, 1.0),))

    def recorded(self, lookup: UsedLookup) -> Fixture:
        """Return what a stored analysis used, whatever has become of the table since.

        Its error estimate is not rebuilt.
        """
        entries = self.entries(used.entry_id for used in lookup.entries)
        networks, weights = networks_of(entries), [used.weight for used in lookup.entries]
        thru = Blender(networks).blend(np.array(weights))
        return _fixture(thru, list(zip(entries, networks, weights, strict=True)))

    def _interpolate(self, key: Key, family: Family) -> Lookup:
        coverage = family.coverage
        point, notes = place(key, coverage)
        weights = coverage.weights(point)
        if weights is None:
            nearest = coverage.nodes[np.argmin(coverage.distances(point))]
            raise InputError(
                f"the entries do not surround this key, though they cover {ranges_text(coverage)}. "
                f"The nearest is {point_text(coverage.axes, nearest)}. Add an entry near the key."
            )
        if not np.allclose(
            weights @ coverage.nodes, point, rtol=0, atol=1e-6 * coverage.span.min(initial=1)
        ):
            notes.append(
                f"The entries reach only {point_text(coverage.axes, weights @ coverage.nodes)}, "
                "which is within tolerance of the key."
            )
        left_out = leave_one_out(coverage, point, weights)
        needed = weights != 0
        if left_out:
            needed = needed | (left_out[1] != 0)
        rows = np.flatnonzero(needed)
        entries = self.entries(family.ids[row] for row in rows)
        networks = networks_of(entries)
        blender = Blender(networks)
        used = [
            (e, n, float(w)) for e, n, w in zip(entries, networks, weights[rows], strict=True) if w
        ]
        fixture = _fixture(blender.blend(weights[rows]), used, notes)
        if left_out:
            index, others, scale = left_out
            actual = networks[int(np.searchsorted(rows, index))]
            fixture = replace(fixture, left_out=LeftOut(actual, blender.blend(others[rows]), scale))
        elif len(used) > 1:
            warning = (
                "The LUT has too few entries here to estimate its interpolation error, so the "
                "interval leaves that out. Add an entry near the key."
            )
            fixture = replace(fixture, warnings=(*fixture.warnings, warning))
        contributions = [UsedEntry.of(entry, weight) for entry, _, weight in used]
        return Lookup(key, fixture, tuple(sorted(contributions, key=lambda c: -abs(c.weight))))


def networks_of(entries: Sequence[LutEntry]) -> list[TwoPort]:
    """Return entries on one grid, ready to blend. One alone stays as it is."""
    networks = [unpack_network(entry) for entry in entries]
    return on_common_grid(networks) if len(networks) > 1 else networks


def _probers(session: Session) -> list[str]:
    in_use = select(LutEntry.prober).where(LutEntry.retired_at.is_(None))
    return sorted(session.scalars(in_use.distinct()))


def _read_families(session: Session, prober: str) -> list[Family]:
    active = LutEntry.retired_at.is_(None)
    grouped: dict[tuple[str, ...], dict[int, list[float]]] = {}
    query = select(LutEntry.id, LutEntry.key).where(active, LutEntry.prober == prober)
    for entry_id, text in session.execute(query.order_by(LutEntry.id)):
        key = Key.stored(prober, text)
        grouped.setdefault(key.names, {})[entry_id] = [value for _, value in key.axes]
    if not grouped:
        known = _probers(session)
        raise InputError(
            f"the LUT has no entry for prober {prober} (it has: {some_of(known or ['none'])}). "
            "Make one with `station lut build`."
        )
    return [
        Family(prober, list(nodes), Coverage(axes, np.array(list(nodes.values()), dtype=float)))
        for axes, nodes in grouped.items()
    ]


def _fixture(
    thru: TwoPort, used: list[tuple[LutEntry, TwoPort, float]], assumed: Sequence[str] = ()
) -> Fixture:
    notes, warnings = list(assumed), []
    doubtful_hz = tuple(span for entry, _, _ in used for span in doubtful_spans(entry))
    if blocked := [hz for _, network, _ in used if (hz := resonance_hz(network))]:
        doubtful_hz += ((min(blocked), np.inf),)
        notes.append(
            f"The fixture passes little signal above {format_frequency(min(blocked))}, probably "
            "because of a via stub's resonance. Higher frequencies are not used."
        )
    narrowest = min((entry for entry, _, _ in used), key=lambda entry: entry.stop_hz)
    if narrowest.stop_hz < NARROWER * max(entry.stop_hz for entry, _, _ in used):
        warnings.append(
            f"Entry {narrowest.id} stops at {format_frequency(narrowest.stop_hz)}, below the "
            "others, so this look-up stops there too. Replace it to use the whole band."
        )
    if any(entry.origin == CIRCUIT_MODEL for entry, _, _ in used):
        warnings.append(
            "The fixture is modelled: its entries are simulated, not measured. "
            "Make an entry from golden coupons with `station lut build`."
        )
    golden = [weight * entry.eps_eff for entry, _, weight in used if entry.eps_eff]
    eps_eff = sum(golden) if len(golden) == len(used) else None
    nearest, network, _ = max(used, key=lambda one: one[2])
    scatter = scatter_of(nearest, network)
    return Fixture(thru, eps_eff, doubtful_hz, tuple(warnings), notes=tuple(notes), golden=scatter)


def record_lookup(session: Session, lookup: Lookup) -> int:
    """Return the id under which analyses name this blend of entries, storing it if it is new."""
    known = session.connection().scalar(_RECORDED, {"fingerprint": lookup.fingerprint})
    if known is not None:
        return int(known)
    row = LutLookup(
        fingerprint=lookup.fingerprint,
        prober=lookup.key.prober,
        key=lookup.key.canonical,
        weights=[LutWeight(entry_id=c.entry_id, weight=c.weight) for c in lookup.entries],
    )
    session.add(row)
    session.flush()
    return row.id
