"""One physical event is one fault: a joint or a connector returns many echoes, of every shape.

Echoes belong together unless plain cable lies between them. What the event is shows in the step
response, where inductance and capacitance leave nothing: across it, a resistance is a rise from
both sides, and a change of impedance is a rise from one side and a fall from the other.
"""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from station.rf.faults.candidates import Candidate, ScannedLine
from station.rf.faults.echoes import (
    LOBE_CELLS,
    MODEL_WEIGHTS,
    PREDICTION_MARGIN,
    TIMES_MEDIAN,
    sidelobes,
)
from station.rf.faults.grid import FEWEST_POINTS
from station.rf.faults.resistance import net_step
from station.rf.faults.scan import Scan, Smallest
from station.rf.faults.shape import Shape, fit_size
from station.rf.networks.network import Real
from station.rf.networks.phase import TURN

# Plain cable passes this many times its median envelope in one cell of 500.
PLAIN = 3.0
# An event begins where its echo reaches this share of its highest.
EDGE = 0.3
# A lone echo is what it was fitted as, if the step response agrees within this share of it.
AGREES = 0.25
# A rise is read across an event and this many more cells on either side.
SPARE_CELLS = np.array([0.5, 1.5, 2.5])
# An echo is restored only where the line has left this much of it.
LEAST_GAIN = 0.1


def grouped(
    line: ScannedLine, found: list[Candidate], smallest: Smallest, longest_s: float
) -> list[Candidate]:
    """Return the clearest echo of each event, with the event's edges if it has several.

    `longest_s` is the longest round trip from one echo of a connector to the next.
    """
    runs: list[list[Candidate]] = []
    for echo in sorted(found, key=line.place_s):
        if runs and line.span_s(echo)[0] - line.span_s(runs[-1][-1])[1] <= longest_s:
            runs[-1].append(echo)
        else:
            runs.append([echo])
    events = []
    for run in runs:
        # A joint has short pieces of plain line in it, so one link makes the whole run a joint.
        large = [echo for echo in run if smallest.counts(echo.shape)]
        if any(_belong_together(line, *pair, longest_s) for pair in pairwise(large)):
            events.append(replace(min(large, key=found.index), edges_s=_edges_s(line, large)))
        else:
            events += run
    return [event for event in events if not _has_bounced(line, event, events)]


def _has_bounced(line: ScannedLine, event: Candidate, events: list[Candidate]) -> bool:
    """Whether an event is a multiple echo of joints, which is as spread out as they are together.

    The scan has left out those of single echoes.
    """
    side, scan, echoes = event.side, event.scan, event.scan.echoes
    view = line.views[side]
    spans_s = sorted(line.from_side(side, line.span_s(e)) for e in events if e is not event)
    ahead_s = [(-view.lead_s, view.near_s), *(s for s in spans_s if s[1] < event.peak_s)]
    heights = [echoes.summed(*span_s) for span_s in ahead_s]
    level = 0.0
    for mirror, (start_s, stop_s) in enumerate(ahead_s):
        gain = scan.at(scan.flat_gain, start_s)
        back = min(heights[mirror] / gain, 1.0) / gain
        for a, b in product(range(mirror + 1, len(ahead_s)), repeat=2):
            first_s = ahead_s[a][0] + ahead_s[b][0] - stop_s
            last_s = ahead_s[a][1] + ahead_s[b][1] - start_s
            if first_s - echoes.cell_s <= event.peak_s <= last_s + echoes.cell_s:
                level += heights[a] * back * heights[b]
    return scan.at(echoes.envelope, event.peak_s) < PREDICTION_MARGIN * level


def _belong_together(
    line: ScannedLine, first: Candidate, second: Candidate, longest_s: float
) -> bool:
    gap_s = line.span_s(first)[1], line.span_s(second)[0]
    return gap_s[1] - gap_s[0] < 2 * LOBE_CELLS * max(first.cell_s, second.cell_s) or any(
        _echoes_between(scan, *line.from_side(side, gap_s), longest_s)
        for side, scans in enumerate(line.scans)
        for scan in scans
    )


def _echoes_between(scan: Scan, start_s: float, stop_s: float, away_s: float) -> bool:
    """Whether a stretch echoes more than the cable does, some way off on either side of it."""
    echoes, lobe_s = scan.echoes, LOBE_CELLS * scan.echoes.cell_s
    inside = (echoes.time_s > start_s + lobe_s) & (echoes.time_s < stop_s - lobe_s)
    if not inside.any():
        return False
    cable = min(scan.at(scan.noise, at_s) for at_s in (start_s - away_s, stop_s + away_s))
    both = [int(index) for index in np.searchsorted(echoes.time_s, [start_s, stop_s])]
    plain = PLAIN * cable + sidelobes(echoes, both, echoes.time_s[inside])
    return bool(np.mean(echoes.envelope[inside] > plain) > 0.5)


def _edges_s(line: ScannedLine, group: list[Candidate]) -> tuple[float, float]:
    """Ringing follows an echo and never leads it, so each side shows its own edge best."""
    edges_s = [line.place_s(group[0]), line.place_s(group[-1])]
    for side in {echo.side for echo in group}:
        scan = min((e.scan for e in group if e.side == side), key=lambda s: s.echoes.cell_s)
        time_s, cell_s = scan.echoes.time_s, scan.echoes.cell_s
        start_s, stop_s = line.from_side(side, (line.place_s(group[0]), line.place_s(group[-1])))
        within = (time_s > start_s - cell_s) & (time_s < stop_s + cell_s)
        envelope = np.where(within, scan.echoes.envelope, 0.0)
        at_s = max(float(time_s[np.argmax(envelope >= EDGE * envelope.max())]), start_s)
        edges_s[side] = line.end_s - at_s if side else at_s
    return min(edges_s), max(edges_s)


def _rises(line: ScannedLine, side: int, echo: Candidate, others: list[Candidate]) -> Real | None:
    """Return the step response's rise across an event, read ever farther from it on both sides.

    None if the sweep starts too high, or its step is too coarse, to give it.
    """
    view = line.views[side]
    start_s, stop_s = line.from_side(side, line.span_s(echo))
    hz = view.frequency_hz[view.frequency_hz < 1.001 / echo.cell_s + view.frequency_hz[0]]
    gain = view.gain(hz, (start_s + stop_s) / 2)
    count = int(np.count_nonzero(np.abs(gain) > LEAST_GAIN))
    if count < FEWEST_POINTS:
        return None
    others_s = [at_s for other in others for at_s in line.from_side(side, line.span_s(other))]
    before_s = start_s - max([view.near_s, *(at_s for at_s in others_s if at_s < start_s)])
    after_s = min([line.end_s - view.far_s, *(at_s for at_s in others_s if at_s > stop_s)]) - stop_s
    hz, restored = hz[:count], view.reflection[:count] / gain[:count]
    rises = [
        net_step(hz, restored, start_s - spare_s, stop_s + spare_s, drift_after=after_s > before_s)
        for spare_s in SPARE_CELLS * echo.cell_s
    ]
    return None if None in rises else np.array(rises)


def as_a_whole(
    line: ScannedLine,
    echo: Candidate,
    others: list[Candidate],
    shades: list[Real],
    smallest: Smallest,
) -> Candidate:
    """Give an event the kind that matters most: a resistance, else a step, else a soft fault.

    `shades` are the shares of its echo that the faults ahead let through to each side.
    """
    rises = []
    for side, shade in enumerate(shades):
        if (measured := _rises(line, side, echo, others)) is None:
            return echo
        rises.append(measured / shade[0])

    def settled(readings: Real, expected: float = 0.0, least: float = 0.0) -> bool:
        """Whether the readings agree that the rise is not the expected one."""
        doubt = max(smallest.reflection, least, float(np.ptp(readings)))
        return float(np.abs(readings - expected).min()) > doubt

    both, own, flat = len(rises) == 2, rises[echo.side], echo.shape.flat
    resistance = np.mean(rises, axis=0)
    step = own - resistance
    if echo.edges_s is None:
        height = echo.scan.at(echo.scan.echoes.envelope / echo.scan.flat_gain, echo.peak_s)
        if not (flat or both) or not settled(own if flat else resistance, flat, AGREES * height):
            return echo
    centre_s = line.place_s(echo, echo.side)
    # The loss in a joint, which is unknown, makes a step look a little like a resistance.
    if settled(resistance) and abs(np.median(resistance)) > AGREES * abs(np.median(step)):
        shape = Shape(centre_s, flat=float(np.median(resistance)))
        return replace(echo, shape=shape, resistive=both or None)
    if settled(step):
        return replace(echo, shape=Shape(centre_s, flat=float(np.median(step))), resistive=False)
    if echo.edges_s is None and not flat:
        return echo
    slope_s = _steepest_s(line, echo) / float(np.mean(shades[echo.side]))
    return replace(echo, shape=Shape(centre_s, slope_s=slope_s))


def _steepest_s(line: ScannedLine, event: Candidate) -> float:
    """Return the Γ₀/f_c of a short section that would echo as high, in the band that gives most."""
    view = line.views[event.side]
    times_s = event.peak_s, *line.from_side(event.side, line.span_s(event))
    sizes = []
    for scan in line.scans[event.side]:
        if scan is event.scan or scan.clearness(event.peak_s) > TIMES_MEDIAN:
            hz = scan.echoes.model_hz
            path = view.gain(hz, event.peak_s)
            gain = float(MODEL_WEIGHTS @ np.abs(2 * TURN * hz * path))
            sizes.append(
                (scan.echoes.highest(min(times_s), max(times_s)) / gain, scan.echoes, path)
            )
    size, echoes, path = max(sizes, key=lambda sized: sized[0])
    return float(np.copysign(size, fit_size(echoes, event.peak_s, path, soft=True)))
