"""The ends of a line: how deep its connectors reach, and whether one of them is at fault."""

from dataclasses import dataclass, replace

import numpy as np

from station.rf.faults.echoes import Echoes, peaks, transform
from station.rf.faults.grid import FEWEST_POINTS
from station.rf.faults.resistance import net_step
from station.rf.faults.results import Fault
from station.rf.faults.scan import LOOKED_CELLS, Smallest, View
from station.rf.networks.network import Complex, Real

# Connectors take no more than this share of the round trip at each end, unless that is known.
LONGEST_END_SHARE = 0.25
# An echo of this size a little way behind both ends is a connector that was not removed.
LEFT_OVER = 0.007
# However good one end is, the spread between connectors can leave this much at the other.
SPREAD = 0.02
# Connectors of one type reflect alike within this factor.
UNLIKE_ENDS = 4.0
# Good contacts and the skin effect make a step of up to 0.025 across a real connector.
SMALLEST_CONTACT = 0.035
# Cables have 0.6 to 2.5 times the usual references. A larger step is resistance in a connector.
LINE_OVER_REFERENCE = (0.6, 2.5)


@dataclass(frozen=True)
class LineType:
    """What a good line of one type may show."""

    smallest: Smallest
    end_s: float
    """The longest round trip through a connector or launch, with the fixture that it mates."""
    removed_end_s: float
    """The same, once a nominal one has been removed."""
    contacts: bool
    """Whether resistance at an end is a fault of the part, and not of the probe."""


# Cable is held to about 2 % (1 ohm in 50) from point to point. A plug on its test board reaches
# 25 cm of cable. The mildest fault of Cozza and Pichon, a drop of water, is 0.98 ps.
CABLE = LineType(Smallest(0.01, 0.25e-12), end_s=2.5e-9, removed_end_s=0.0, contacts=True)
# Glass weave and etching move a good trace by up to 5 %. 0.4 ps is 12 % of impedance over 1 mm.
# A probe, its pads and a via take up to 0.5 ns, and a via rings for longer than its nominal one.
COUPON = LineType(Smallest(0.025, 0.4e-12), end_s=0.5e-9, removed_end_s=0.05e-9, contacts=False)


@dataclass(frozen=True)
class Ends:
    """What is known of the connectors of one measurement."""

    removed_s: float | None = None
    """The round trip through the connector that was removed, if one was."""
    longest_line_s: float = np.inf
    """The most that the line itself can take of the round trip. The rest is connector."""


@dataclass(frozen=True)
class EndComparison:
    depth_s: float
    """How much of the round trip belongs to each connector."""
    damaged_side: int | None = None
    """The end, counted from 0, that echoes far more than a removed connector can leave."""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def _known_end_s(line: LineType, ends: Ends, round_trip_s: float) -> float:
    """The delay that the line cannot account for, but not so much that a long line hides in it."""
    return min(0.6 * (round_trip_s - ends.longest_line_s), 2 * line.end_s)


def end_depth_s(line: LineType, ends: Ends, round_trip_s: float) -> float:
    """Return how much of a round trip to leave to a connector, without looking at its echoes."""
    if ends.removed_s is not None:
        return line.removed_end_s
    usual_s = min(line.end_s, LONGEST_END_SHARE * round_trip_s)
    return max(usual_s, _known_end_s(line, ends, round_trip_s))


def _left_over(sides: list[Echoes], reach_s: float) -> bool:
    """Whether both ends still show a connector: a 2x-thru often stops short of the plug."""
    heights = []
    for echoes in sides:
        behind = (echoes.time_s > 0.75 * echoes.cell_s) & (echoes.time_s <= reach_s)
        found = peaks(echoes, np.where(behind, LEFT_OVER, np.inf))
        heights.append(float(echoes.envelope[found[0]]) if found else 0.0)
    return UNLIKE_ENDS * min(heights) > max(heights)


def echoing_s(hz: Real, reflection: Complex, line: LineType, reach_s: float) -> float:
    """Return the round trip, within reach, after which a connector no longer echoes."""
    return _echoing_s(transform(hz, reflection, 0.0, reach_s), line, reach_s)


def _echoing_s(echoes: Echoes, line: LineType, reach_s: float) -> float:
    echoing = (echoes.time_s <= reach_s) & (echoes.envelope > line.smallest.reflection)
    return float(np.max(echoes.time_s[echoing], initial=0))


def _depth_s(sides: list[Echoes], line: LineType, reach_s: float) -> float:
    """Return how deep the connectors can be. A fault lies near one end, and a connector at both."""
    last_s = min(_echoing_s(echoes, line, reach_s) for echoes in sides)
    return min(2 * last_s + line.end_s / 3, reach_s)


def compared_ends(
    hz: Real, reflections: list[Complex], line: LineType, ends: Ends, round_trip_s: float
) -> EndComparison:
    """Tell the connectors from what is wrong next to them, by how alike the two ends echo."""
    reach_s = end_depth_s(line, replace(ends, removed_s=None), round_trip_s)
    sides = [transform(hz, reflection, 0.0, reach_s) for reflection in reflections]
    removed = ends.removed_s is not None
    notes: tuple[str, ...] = ()
    if not removed:
        end_s = max(_depth_s(sides, line, reach_s), _known_end_s(line, ends, round_trip_s))
    elif _left_over(sides, reach_s):
        removed, end_s = False, reach_s
        notes = (
            "The LUT entry does not cover the whole connector, so faults next to the connector "
            "cannot be seen.",
        )
    else:
        end_s = line.removed_end_s
    near = sides[0].time_s <= end_s + LOOKED_CELLS * sides[0].cell_s
    heights = [float(echoes.envelope[near].max()) for echoes in sides]
    if max(heights) > UNLIKE_ENDS * SPREAD:
        # The line's own mismatch is no damage, and after a step it differs between the ends.
        lead_s = ends.removed_s or 0.0
        rests = (echo - (net_step(hz, echo, -lead_s, end_s) or 0.0) for echo in reflections)
        rest = (float(transform(hz, echo, 0.0, reach_s).envelope[near].max()) for echo in rests)
        heights = list(map(min, heights, rest))
    if max(heights) <= UNLIKE_ENDS * max(min(heights), SPREAD):
        return EndComparison(end_s, notes=notes)
    if removed and line.contacts:
        return EndComparison(end_s, int(np.argmax(heights)))
    warning = (
        f"One end reflects {max(heights):.2f} and the other {min(heights):.2f}. Unless the two "
        f"are built differently, inspect end {np.argmax(heights) + 1} and the line next to it."
    )
    return EndComparison(end_s, None, (warning,), notes)


def line_impedance_ohm(view: View, reference_ohm: float) -> float:
    """Return the impedance just behind the connector, which scales every resistance."""
    step = view.near_step()
    ratio = (1 + step) / (1 - step) if step < 1 else 0.0
    low, high = LINE_OVER_REFERENCE
    return reference_ohm * (ratio if low <= ratio <= high else 1.0)


def poor_contacts(views: list[View], reference_ohm: float) -> list[Fault]:
    """Find resistance inside a connector: unlike a mismatch, it is a rise from both sides."""
    faults = []
    for side, (near, far) in enumerate((views, views[::-1])):
        hz, end_s = near.frequency_hz, near.path.round_trip_s
        gain = near.path.response(hz, end_s)
        count = int(np.count_nonzero(np.abs(gain) > 0.1))
        if count < FEWEST_POINTS or end_s < 3 * (near.near_s + near.lead_s + 3 / hz[count - 1]):
            continue
        outside = net_step(hz[:count], near.reflection[:count], -near.lead_s, near.near_s)
        restored = far.reflection[:count] / gain[:count]
        inside = net_step(hz[:count], restored, end_s - far.far_s, end_s + far.lead_s)
        if outside is None or inside is None:
            continue
        size = (outside + inside) / 2
        if SMALLEST_CONTACT <= size < 0.9 and outside > -size:
            line_ohm = line_impedance_ohm(far, reference_ohm)
            # From outside, the resistance and the line behind it are in series.
            ohm = reference_ohm * (1 + outside) / (1 - min(outside, 0.9)) - line_ohm
            if ohm > SMALLEST_CONTACT * line_ohm:
                faults.append(Fault("resistive", side * end_s, reflection=size, resistance_ohm=ohm))
    return faults
