"""One physical event is one fault: a joint or a connector returns many echoes, of every shape.

Echoes belong together unless plain cable lies between them.
"""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from station.rf.faults.candidates import Candidate, ScannedLine
from station.rf.faults.echoes import (
    LOBE_CELLS,
    PREDICTION_MARGIN,
    peaks,
    sidelobes,
)
from station.rf.faults.scan import Scan, Smallest

# Plain cable passes this many times its median envelope in one cell of 500.
PLAIN = 3.0
# An event begins where its echo reaches this share of its highest.
EDGE = 0.3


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
            joint = replace(min(large, key=found.index), edges_s=_edges_s(line, large))
            resistive = any(echo.resistive for echo in large) or None
            events.append(replace(joint, parts=tuple(large), resistive=resistive))
        else:
            events += run
    events = [event for event in events if event.resistive or not _has_bounced(line, event, events)]
    return [_widened(line, event, events, longest_s) for event in events]


def _widened(
    line: ScannedLine, event: Candidate, events: list[Candidate], longest_s: float
) -> Candidate:
    """Take in the other edge of a joint of which only one side's echo was believed.

    A single fault echoes from the same place to both sides. A joint shades its own far half, so
    each side has its highest echo from the edge that it meets first.
    """
    side = 1 - event.side
    if len(line.views) == 1 or any(p.side == side and not p.resistive for p in event.parts):
        return event
    scan = line.scans[side][0]
    echoes, lobe_s = scan.echoes, LOBE_CELLS * event.cell_s
    start_s, stop_s = line.from_side(side, line.span_s(event))
    others_s = [line.from_side(side, line.span_s(other))[1] for other in events]
    from_s = max(
        scan.start_s, start_s - longest_s, *(s + longest_s for s in others_s if s < start_s)
    )
    level = np.maximum(scan.threshold, echoes.highest(start_s, stop_s))
    for peak in peaks(echoes, level):
        if from_s < (edge_s := float(echoes.time_s[peak])) < start_s - lobe_s:
            return replace(
                event, edges_s=line.from_side(side, (edge_s, stop_s)), parts=event.parts or (event,)
            )
    return event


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
