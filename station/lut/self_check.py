"""The table's check of itself: each entry against what the others predict for it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from station.lut.keys import Key
from station.lut.lookup import Table, networks_of
from station.lut.placing import Family
from station.lut.weights import Coverage
from station.rf.checks.ieee370 import largest_gain
from station.rf.checks.sweep import SLIGHT_GAIN
from station.rf.fixtures.blend import Blender, resonance_hz
from station.rf.fixtures.error import loss_error
from station.rf.networks.network import Real, decibels
from station.rf.networks.phase import running_median

# Leaving an entry out doubles a gap, which makes the error about four times that in the real gap.
MID_GAP_SHARE = 0.25
MOST_SUGGESTIONS = 5


@dataclass(frozen=True)
class EntryCheck:
    entry_id: int
    prober: str
    key: str
    origin: str
    largest_gain_db: float
    passive: bool
    resonance_hz: float | None
    errors_db_per_in: tuple[float | None, ...]
    """At each frequency asked for. None outside its band, or where the others cannot predict it."""

    @property
    def worst_db_per_in(self) -> float:
        return max(filter(None, self.errors_db_per_in), default=0.0)


@dataclass(frozen=True)
class Suggestion:
    prober: str
    key: str
    expected_error_db_per_in: float


@dataclass(frozen=True)
class TableCheck:
    length_m: float
    frequencies_hz: Sequence[float]
    entries: tuple[EntryCheck, ...]
    suggestions: tuple[Suggestion, ...]

    def predicted(self) -> list[EntryCheck]:
        return [e for e in self.entries if any(error is not None for error in e.errors_db_per_in)]


def check_entries(
    table: Table,
    probers: Sequence[str],
    length_m: float,
    frequencies_hz: Sequence[float],
    tolerance_db_per_in: float,
) -> TableCheck:
    """Leave each entry out in turn. Suggest entries where a look-up would miss the tolerance."""
    checks: list[EntryCheck] = []
    gaps: dict[Key, float] = {}
    for family in (family for prober in probers for family in table.families(prober)):
        for check, gap in _check_family(table, family, length_m, frequencies_hz):
            checks.append(check)
            expected = MID_GAP_SHARE * check.worst_db_per_in
            if gap and expected > tolerance_db_per_in:
                gaps[gap] = max(expected, gaps.get(gap, 0))
    worst = sorted(gaps.items(), key=lambda item: -item[1])[:MOST_SUGGESTIONS]
    suggestions = tuple(Suggestion(key.prober, key.canonical, error) for key, error in worst)
    return TableCheck(length_m, frequencies_hz, tuple(checks), suggestions)


def _check_family(
    table: Table, family: Family, length_m: float, frequencies_hz: Sequence[float]
) -> Iterator[tuple[EntryCheck, Key | None]]:
    entries = table.entries(family.ids)
    networks = networks_of(entries)
    resonances_hz = [resonance_hz(network) for network in networks]
    blender = Blender(networks)
    for index, (entry, network) in enumerate(zip(entries, networks, strict=True)):
        errors: tuple[float | None, ...] = (None,) * len(frequencies_hz)
        gap = None
        if (weights := family.coverage.without(index)) is not None:
            error = loss_error(network, blender.blend(weights), length_m)
            errors = tuple(
                error.at(hz) if network.start_hz <= hz <= network.stop_hz else None
                for hz in frequencies_hz
            )
            middle = _widest_gap(family.coverage, index, weights)
            gap = Key.of(family.prober, dict(zip(family.coverage.axes, middle, strict=True)))
        gain = running_median(largest_gain(network.s)).max()
        check = EntryCheck(
            entry.id,
            entry.prober,
            entry.key,
            entry.origin,
            float(decibels(gain)),
            bool(gain <= SLIGHT_GAIN),
            resonances_hz[index],
            errors,
        )
        yield check, gap


def _widest_gap(coverage: Coverage, index: int, weights: Real) -> list[float]:
    """Return the point half way from an entry to the farthest of the heavy ones that predict it."""
    pull = np.maximum(weights, 0) * coverage.distances(coverage.nodes[index]) ** 2
    middle = (coverage.nodes[index] + coverage.nodes[np.argmax(pull)]) / 2
    return [float(f"{value:.4g}") for value in middle]
