"""From a key to a fixture, with the entries that it came from and how far to trust it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from hashlib import sha256

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session, undefer

from station.analysis.fixture import Fixture, LeftOut
from station.db.blobs import unpack_network
from station.db.database import Database
from station.db.models import LutEntry, LutLookup, LutWeight
from station.errors import InputError, about
from station.lut.entries import CIRCUIT_MODEL, doubtful_spans, get_entry, key_of
from station.lut.keys import Key, tolerance
from station.lut.weights import Coverage
from station.rf.blend import Blender, resonance_hz
from station.rf.network import Real, TwoPort
from station.rf.resample import on_common_grid
from station.units import format_frequency

# The laminate changes a launch only a little, so an entry that does not state it still serves.
OPTIONAL_AXES = {"dk", "df"}
# An entry whose band is under this share of its neighbours' is worth naming.
NARROWER = 0.9


@dataclass(frozen=True)
class Contribution:
    entry_id: int
    key: str
    version: int
    origin: str
    weight: float


@dataclass(frozen=True, eq=False)
class Lookup:
    key: Key
    fixture: Fixture
    entries: tuple[Contribution, ...]
    """The heaviest first."""

    @property
    def fingerprint(self) -> str:
        ids = sorted(entry.entry_id for entry in self.entries)
        return sha256(f"{self.key} {ids}".encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class Family:
    """The entries of one prober that have the same axes, such as its stripline launches."""

    prober: str
    ids: list[int]
    coverage: Coverage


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
        query = select(LutEntry).where(LutEntry.id.in_(ids)).options(undefer(LutEntry.table_zstd))
        with self._database.reading() as session:
            by_id = {entry.id: entry for entry in session.scalars(query)}
        return [by_id[entry_id] for entry_id in ids]

    def look_up(self, key: Key) -> Lookup:
        if key not in self._lookups:
            families = self.families(key.prober)
            with about(f"table look-up for {key}"):
                self._lookups[key] = self._interpolate(key, _choose_family(families, key))
        return self._lookups[key]

    def alone(self, entry_id: int) -> Lookup:
        """Return one entry as a look-up, even a retired one."""
        with self._database.reading() as session:
            entry = get_entry(session, entry_id)
            network = unpack_network(entry)
        share = Contribution(entry.id, entry.key, entry.version, entry.origin, 1.0)
        return Lookup(
            key_of(entry), blended_fixture(network, [(entry, network, 1.0)], []), (share,)
        )

    def _interpolate(self, key: Key, family: Family) -> Lookup:
        coverage = family.coverage
        point, warnings = _place(key, coverage)
        weights = coverage.weights(point)
        if weights is None:
            nearest = coverage.nodes[np.argmin(coverage.distances(point))]
            raise InputError(
                f"the entries do not surround this key, though they cover {_ranges(coverage)}. "
                f"The nearest is {_text(coverage.axes, nearest)}. Add an entry near the key."
            )
        if not np.allclose(
            weights @ coverage.nodes, point, rtol=0, atol=1e-6 * coverage.span.min(initial=1)
        ):
            warnings.append(
                f"The entries reach only {_text(coverage.axes, weights @ coverage.nodes)}, which "
                "is within tolerance of the key."
            )
        left_out = _leave_one_out(coverage, point, weights)
        needed = weights != 0
        if left_out:
            needed = needed | (left_out[1] != 0)
        rows = np.flatnonzero(needed)
        entries = self.entries(family.ids[row] for row in rows)
        networks = [unpack_network(entry) for entry in entries]
        if len(networks) > 1:
            networks = on_common_grid(networks)
        blender = Blender(networks)
        used = [
            (e, n, float(w)) for e, n, w in zip(entries, networks, weights[rows], strict=True) if w
        ]
        fixture = blended_fixture(blender.blend(weights[rows]), used, warnings)
        if left_out:
            index, others, scale = left_out
            actual = networks[int(np.searchsorted(rows, index))]
            fixture = replace(fixture, left_out=LeftOut(actual, blender.blend(others[rows]), scale))
        elif len(used) > 1:
            note = "The table has too few entries here to estimate its interpolation error."
            fixture = replace(fixture, warnings=(*fixture.warnings, note))
        contributions = [Contribution(e.id, e.key, e.version, e.origin, w) for e, _, w in used]
        return Lookup(key, fixture, tuple(sorted(contributions, key=lambda c: -abs(c.weight))))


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
            f"the table has no entry for prober {prober} (it has: {', '.join(known) or 'none'}). "
            "Make one with `station lut build`."
        )
    return [
        Family(prober, list(nodes), Coverage(axes, np.array(list(nodes.values()), dtype=float)))
        for axes, nodes in grouped.items()
    ]


def _choose_family(families: list[Family], key: Key) -> Family:
    """Prefer entries with the key's own axes. Others serve only where nothing has to be guessed."""

    def differences(family: Family) -> int:
        return len(set(key.names) ^ set(family.coverage.axes))

    def serves(family: Family) -> bool:
        axes, nodes = family.coverage.axes, family.coverage.nodes
        unstated = [axis not in key.names for axis in axes]
        return (
            set(key.names) - set(axes) <= OPTIONAL_AXES
            and not np.ptp(nodes[:, unstated], axis=0).any()
        )

    ranked = sorted(filter(serves, families), key=differences)
    if not ranked or (len(ranked) > 1 and differences(ranked[0]) == differences(ranked[1])):
        offered = "; or ".join(_ranges(family.coverage) or "no axes" for family in families)
        raise InputError(f"the key must have the same axes as the entries, which cover {offered}.")
    return ranked[0]


def _place(key: Key, coverage: Coverage) -> tuple[Real, list[str]]:
    """Return the key as a point on the entries' axes, and what had to be assumed for that."""
    stated = key.values
    warnings = [
        f"The entries of {key.prober} state no {axis}, so they are used whatever it is."
        for axis in stated
        if axis not in coverage.axes
    ]
    point = []
    for axis, column in zip(coverage.axes, coverage.nodes.T, strict=True):
        low, high, value = column.min(), column.max(), stated.get(axis)
        reach = tolerance(axis, low) if low == high else 0
        if value is None:
            warnings.append(f"No {axis} was given, so the table's only value, {low:g}, is used.")
        elif not low - reach <= value <= high + reach:
            covered = f"only {low:g} ± {reach:g}" if low == high else f"{low:g} to {high:g}"
            raise InputError(
                f"{axis} {value:g} is outside the table, which covers {covered}. "
                "Add an entry there: the table does not extrapolate."
            )
        elif low == high != value:
            warnings.append(
                f"The table has only {axis} {low:g}. It is used for {value:g}, which is within "
                f"the tolerance of ± {reach:g}."
            )
        point.append(low if value is None or low == high else value)
    return np.array(point, dtype=float), warnings


def _leave_one_out(
    coverage: Coverage, point: Real, weights: Real
) -> tuple[int, Real, float] | None:
    """Pick the entry near the point whose prediction from the others says most about the point.

    Return it, the weights that predict it, and the share of its error to expect at the point.
    """
    used = weights != 0
    if used.sum() == 1:
        return None
    distances = coverage.distances(point)
    # The entries being read anyway come first, so that a look-up on a grid reads no others.
    for among in (used, np.ones_like(used)):
        nodes = coverage.nodes[among]
        between = np.sum(
            (coverage.nodes > nodes.min(axis=0)) & (coverage.nodes < nodes.max(axis=0)), axis=1
        )
        for index in sorted(
            np.flatnonzero(used & (between > 0)), key=lambda i: (-between[i], distances[i])
        ):
            if (others := coverage.without(int(index), among)) is not None:
                gap = coverage.distances(coverage.nodes[index])[others != 0].min()
                # A chord across one gap is off by t(1 - t) of what a chord across two gaps is.
                t = min(distances.min() / gap, 0.5)
                return int(index), others, float(t * (1 - t))
    return None


def blended_fixture(
    thru: TwoPort, used: list[tuple[LutEntry, TwoPort, float]], warnings: list[str]
) -> Fixture:
    doubtful_hz = tuple(span for entry, _, _ in used for span in doubtful_spans(entry))
    if blocked := [hz for _, network, _ in used if (hz := resonance_hz(network))]:
        doubtful_hz += ((min(blocked), np.inf),)
        warnings.append(
            f"The fixture passes little from {format_frequency(min(blocked))}, as near a via "
            "stub's resonance, so nothing above that is used."
        )
    narrowest = min((entry for entry, _, _ in used), key=lambda entry: entry.stop_hz)
    if narrowest.stop_hz < NARROWER * max(entry.stop_hz for entry, _, _ in used):
        warnings.append(
            f"Entry {narrowest.id} stops at {format_frequency(narrowest.stop_hz)}, below the "
            "others, "
            "and so does this look-up."
        )
    if any(entry.origin == CIRCUIT_MODEL for entry, _, _ in used):
        warnings.append("The fixture is modelled: its entries are simulated, not measured.")
    golden = [weight * entry.eps_eff for entry, _, weight in used if entry.eps_eff]
    eps_eff = sum(golden) if len(golden) == len(used) else None
    return Fixture(thru, eps_eff, doubtful_hz, tuple(warnings))


def _text(axes: tuple[str, ...], point: Real) -> str:
    return ", ".join(f"{axis} {value:.4g}" for axis, value in zip(axes, point, strict=True))


def _ranges(coverage: Coverage) -> str:
    return ", ".join(
        f"{axis} {column.min():g}" + f" to {column.max():g}" * bool(np.ptp(column))
        for axis, column in zip(coverage.axes, coverage.nodes.T, strict=True)
    )


def record_lookup(session: Session, lookup: Lookup) -> int:
    """Return the id under which analyses name this blend of entries, storing it if it is new."""
    known = session.scalar(select(LutLookup.id).where(LutLookup.fingerprint == lookup.fingerprint))
    if known is not None:
        return known
    row = LutLookup(
        fingerprint=lookup.fingerprint,
        prober=lookup.key.prober,
        key=lookup.key.canonical,
        weights=[LutWeight(entry_id=c.entry_id, weight=c.weight) for c in lookup.entries],
    )
    session.add(row)
    session.flush()
    return row.id
