"""The levels at which the step response settles on both sides of a place, seen from both ends.

Both ends see the same impedance at a place, but each through the resistance on its own side. Half
the difference of their step responses is therefore the resistance up to that place, without the
line's texture, and half their sum is the impedance.
"""

from dataclasses import dataclass

import numpy as np

from station.rf.faults.candidates import Candidate, ScannedLine
from station.rf.faults.ends import SMALLEST_CONTACT
from station.rf.faults.grid import FEWEST_POINTS
from station.rf.faults.resistance import STRAIGHT_TURNS, step_response
from station.rf.faults.scan import View
from station.rf.faults.shape import Shape
from station.rf.networks.network import Complex, Real

# Levels are read in a band that resolves a connector into this many cells, and its ringing not.
CONNECTOR_CELLS = 4
# A level is read from one cell past an event, for up to this many cells, in this many pieces.
LEVEL_CELLS, PIECES = 3, 3
SAMPLES_PER_PIECE, AREA_SAMPLES = 4, 128
# The drift is the median slope over this many cells on either side.
DRIFT_CELLS = 8
# An echo is restored only where the line has left this much of it.
LEAST_GAIN = 0.1


@dataclass(frozen=True, eq=False)
class Rise:
    """How much the step response rises across an event, in several readings."""

    resistance: Real
    """What both sides see alike. From one side alone, all of the rise."""
    step: Real | None
    """The rest, seen from port 1. None where a connector lies too near to tell."""
    place_s: float | None = None
    """The round trip from port 1 to the middle of the resistance, whatever lies around it."""


@dataclass(frozen=True, eq=False)
class _Levels:
    """Reflections against the round trip from port 1, but for an offset."""

    place_s: Real
    resistance: Real
    impedance: Real
    cell_s: float
    straight_s: float
    """Over this long, the low frequencies that the sweep lacks make no more than a drift."""

    @property
    def slope_per_s(self) -> Real:
        """Of the resistance, over a cell."""
        ahead, behind = (
            np.interp(self.place_s + half_s, self.place_s, self.resistance)
            for half_s in (-self.cell_s / 2, self.cell_s / 2)
        )
        slope: Real = (behind - ahead) / self.cell_s
        return slope

    def drift_per_s(
        self, ahead_s: tuple[float, float], behind_s: tuple[float, float], near_s: float
    ) -> float:
        """Return the slope that the line's own resistance and the missing DC point give.

        It is read on two stretches beside an event, and in the connectors only for want of room.
        """
        place_s, cell_s = self.place_s, self.cell_s
        beyond_s = np.maximum(ahead_s[1] - place_s, place_s - behind_s[0])
        beside = (place_s > ahead_s[0]) & (place_s < behind_s[1])
        beside &= (beyond_s > cell_s / 4) & (beyond_s < DRIFT_CELLS * cell_s)
        plain = beside & (place_s > near_s) & (place_s < place_s[-1] - near_s)
        enough = np.count_nonzero(plain) * place_s[1] > cell_s
        return float(np.median(self.slope_per_s[plain if enough else beside]))


def restored(view: View, time_s: float, cell_s: float) -> tuple[Real, Complex] | None:
    """Return the band with a given cell, as if no line lay ahead of the echo at a time."""
    hz = view.frequency_hz[view.frequency_hz < 1.001 / cell_s + view.frequency_hz[0]]
    gain = view.gain(hz, time_s)
    count = int(np.count_nonzero(np.abs(gain) > LEAST_GAIN))
    return (hz[:count], view.reflection[:count] / gain[:count]) if count >= FEWEST_POINTS else None


def _levels(
    line: ScannedLine, at_s: float | None, cell_s: float, shades: list[float]
) -> _Levels | None:
    """Return the levels as if no line lay between either end and a place, if one is given."""
    if len(line.views) == 1:
        return None
    times_s = (0.0, 0.0) if at_s is None else (at_s, line.end_s - at_s)
    near, far = map(restored, line.views, times_s, (cell_s, cell_s))
    if near is None or far is None:
        return None
    place_s, first = step_response(*near, line.end_s)
    time_s, second = step_response(*far, line.end_s)
    first, second = first / shades[0], np.interp(line.end_s - place_s, time_s, second) / shades[1]
    hz, step_hz = near[0], near[0][1] - near[0][0]
    straight_s = STRAIGHT_TURNS / max(hz[0] - step_hz, step_hz / 2)
    cell_s = 1 / min(hz[-1], far[0][-1])
    return _Levels(place_s, (first - second) / 2, (first + second) / 2, cell_s, straight_s)


def settled_rise(
    line: ScannedLine, event: Candidate, others: list[Candidate], shades: list[float], long_s: float
) -> Rise | None:
    """Compare the levels ahead of an event and behind it. `long_s` is a connector's round trip.

    None with one side only, with no room beside the other events, or if the sweep starts too high.
    """
    levels = _levels(line, line.place_s(event), max(long_s / CONNECTOR_CELLS, event.cell_s), shades)
    if levels is None:
        return None
    cell_s, (start_s, stop_s) = levels.cell_s, line.span_s(event)
    # Each event takes a cell to settle, this one and the next.
    spans_s = [line.span_s(other) for other in others]
    first_s = max([0.0, *(span[1] + cell_s for span in spans_s if span[0] < start_s)])
    last_s = min([line.end_s, *(span[0] - cell_s for span in spans_s if span[1] > stop_s)])
    start_s, stop_s = start_s - cell_s, stop_s + cell_s
    room_s = np.array([start_s - first_s, last_s - stop_s])
    plain_s = np.array([start_s, line.end_s - stop_s]) - line.views[0].near_s
    lengths_s = np.minimum(room_s, np.clip(plain_s, cell_s, LEVEL_CELLS * cell_s))
    shares = np.linspace(0, 1, PIECES * SAMPLES_PER_PIECE)
    place_s = np.array([start_s - lengths_s[0] * shares, stop_s + lengths_s[1] * shares])
    if room_s.min() < cell_s / 2 or np.ptp(place_s) > levels.straight_s:
        return None

    def across(level: Real) -> Real:
        before, after = np.interp(place_s, levels.place_s, level).reshape(2, PIECES, -1).mean(2)
        rise: Real = after - before
        return rise

    drift = levels.drift_per_s((first_s, start_s), (stop_s, last_s), line.views[0].near_s)
    level = levels.resistance - drift * levels.place_s
    resistance = across(level)
    # A joint can have less resistance than as much cable, which is no leakage.
    spared = np.minimum(resistance + abs(drift) * across(levels.place_s), 0.0)
    step = across(levels.impedance) if plain_s.min() > cell_s / 2 else None
    # A sudden rise with the same area lies at the middle of the resistance.
    inside = np.interp(np.linspace(start_s, stop_s, AREA_SAMPLES), levels.place_s, level)
    behind = np.clip((inside.mean() - inside[0]) / (inside[-1] - inside[0] or 1.0), 0, 1)
    return Rise(np.maximum(resistance, spared), step, float(stop_s - behind * (stop_s - start_s)))


def hidden_resistances(line: ScannedLine, found: list[Candidate], long_s: float) -> list[Candidate]:
    """Find series resistances whose echoes are lost among those of a rough line or of a joint."""
    scan = line.scans[0][0]
    levels = _levels(line, None, max(long_s / CONNECTOR_CELLS, scan.echoes.cell_s), [1.0, 1.0])
    if levels is None:
        return []
    cell_s = levels.cell_s
    rise = (levels.slope_per_s - np.median(levels.slope_per_s)) * cell_s
    tops = 1 + np.flatnonzero((rise[1:-1] > rise[:-2]) & (rise[1:-1] >= rise[2:]))
    hidden: list[Candidate] = []
    # The loss of the line and the slow edge leave less of the rise here than there is.
    for top in sorted(tops[rise[tops] > SMALLEST_CONTACT / 3], key=lambda top: -rise[top]):
        at_s = float(levels.place_s[top])
        spans_s = map(line.span_s, found + hidden)
        if not scan.start_s <= at_s <= scan.stop_s or any(
            start_s - cell_s < at_s < stop_s + cell_s for start_s, stop_s in spans_s
        ):
            continue
        shape = Shape(at_s, flat=SMALLEST_CONTACT)
        echo = Candidate(0, scan, at_s, shape, 1.0, cell_s / 2, (at_s, at_s), resistive=True)
        if settled := settled_rise(line, echo, hidden, [1.0, 1.0], long_s):
            # A multiple echo shows from one side only, which makes as much step as resistance.
            step = 0.0 if settled.step is None else abs(float(np.median(settled.step)))
            if settled.resistance.min() >= max(SMALLEST_CONTACT, 2 * step):
                hidden.append(echo)
    return hidden
