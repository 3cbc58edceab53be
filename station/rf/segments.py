"""The stretches of a profile over which the impedance is steady."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from station.rf.network import Real
from station.rf.peeling import Profile
from station.rf.trace import Trace, edge_heights

# Weave and resistive rise move a sound line by up to about 2.5 %. A smaller step is no new section.
SMALLEST_STEP = 0.03
NOISE_MARGIN = 5.0
# A section shorter than this, in rise times, never reaches its own impedance.
SHORTEST_RISES = 1.25
# The share of a section that is left out at either end, where the edges are.
EDGE_SHARE = 0.3
# A step is complete within this many rise times, or this share of the way there if loss slowed it.
NEARBY_RISES, NEARBY_SHARE = 10, 0.1


@dataclass(frozen=True)
class Segment:
    start_s: float
    stop_s: float
    impedance_ohm: float


def settled(values: Real) -> float:
    """Return the median of the middle of a section."""
    skip = int(EDGE_SHARE * len(values))
    middle = np.sort(values[skip : len(values) - skip])
    return float(middle[len(middle) // 2] + middle[(len(middle) - 1) // 2]) / 2


def _steepest_places(heights: Real, spacing: int) -> list[int]:
    """Return both ends, and between them the highest edges that keep their distance."""
    inner = heights[1:-1]
    peaks = 1 + np.flatnonzero((inner >= heights[:-2]) & (inner > heights[2:]))
    free = np.zeros(len(heights), dtype=bool)
    free[spacing : max(len(free) - spacing + 1, 0)] = True
    places = [0, len(heights)]
    for peak in peaks[np.argsort(-heights[peaks])]:
        if free[peak]:
            places.append(int(peak))
            free[max(peak - spacing + 1, 0) : peak + spacing] = False
    return sorted(places)


def find_segments(
    profile: Profile, trace: Trace, start_s: float, stop_s: float
) -> tuple[Segment, ...]:
    """Cut the profile at every edge, then join the most alike neighbours while any are alike."""
    inside = (profile.time_s >= start_s) & (profile.time_s <= stop_s)
    if not inside.any():
        return ()
    time_s, logs = profile.time_s[inside], np.log(profile.impedance_ohm)
    heights = np.abs(edge_heights(logs, trace.rise_samples))[inside]
    logs = logs[inside]
    cuts = _steepest_places(
        heights, max(round(SHORTEST_RISES * trace.rise_time_s / trace.step_s), 2)
    )

    def step_at(index: int) -> float:
        """A slow drift parts the levels but shows no step nearby, and a spike does the opposite."""
        before, cut, after = cuts[index : index + 3]
        reach = max(NEARBY_RISES * trace.rise_samples, int(NEARBY_SHARE * cut))
        whole = settled(logs[before:cut]) - settled(logs[cut:after])
        nearby = settled(logs[max(before, cut - reach) : cut]) - settled(
            logs[cut : min(after, cut + reach)]
        )
        return min(abs(whole), abs(nearby))

    steps = [step_at(index) for index in range(len(cuts) - 2)]
    smallest = max(SMALLEST_STEP, NOISE_MARGIN * 2 * trace.noise)
    while steps and (least := min(steps)) < smallest:
        joined = steps.index(least)
        del cuts[joined + 1], steps[joined]
        for index in range(max(joined - 1, 0), min(joined + 1, len(steps))):
            steps[index] = step_at(index)
    levels = [settled(logs[a:b]) for a, b in pairwise(cuts)]
    bounds_s = [start_s, *time_s[cuts[1:-1]], min(stop_s, time_s[-1] + trace.rise_time_s)]
    return tuple(
        Segment(float(a), float(b), float(np.exp(level)))
        for (a, b), level in zip(pairwise(bounds_s), levels, strict=True)
    )
