"""The connectors of a fixture, bisected once and taken off each measurement."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

from station.analysis.fixture import Fixture
from station.rf.fixtures.bisection import Bisection, Half, bisect
from station.rf.fixtures.removal import remove_connectors
from station.rf.networks.network import Sweep
from station.rf.networks.spans import Span
from station.units import format_frequency

# Losing less of the band than this to the fixture's is not worth a note.
NOTICEABLE_SHARE = 0.05

_Key = tuple[Bisection, bool, float]
_halves: WeakKeyDictionary[Fixture, dict[_Key, Half]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Removal:
    sweep: Sweep
    method: Bisection
    round_trip_s: float
    """Through one connector."""
    doubtful_hz: tuple[Span, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


def without_connectors(
    sweep: Sweep, differential: bool, fixture: Fixture, method: Bisection = "auto"
) -> Removal:
    """Remove the fixture's halves from a one-port, a two-port or a differential two-port."""
    applied = fixture.for_mode(differential, sweep.reference_ohm)
    halves = _halves.setdefault(fixture, {})
    key = (method, differential, sweep.reference_ohm)
    if key not in halves:
        halves[key] = bisect(applied.thru.renormalized(sweep.reference_ohm), method)
    half = halves[key]
    bare = remove_connectors(sweep, half.network)
    warnings, notes = (*applied.warnings, *half.warnings), [*applied.notes]
    if bare.stop_hz - bare.start_hz < (1 - NOTICEABLE_SHARE) * (sweep.stop_hz - sweep.start_hz):
        notes.append(
            f"The connector can be removed only from {format_frequency(bare.start_hz)} to "
            f"{format_frequency(bare.stop_hz)}, so the rest of the band is not used."
        )
    return Removal(
        bare, half.method, half.round_trip_s, applied.doubtful_hz, warnings, tuple(notes)
    )
