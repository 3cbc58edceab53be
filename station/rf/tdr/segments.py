"""The stretches of a profile over which the impedance is steady."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from station.rf.networks.network import Real
from station.rf.tdr.peeling import Profile
from station.rf.tdr.trace import Trace, edge_heights

# Weave and resistive rise move a good line by up to about 2.5 %. A smaller step is no new section.
SMALLEST_STEP = 0.03
# A step must also exceed the noise this many times, which is taken to grow by no more than four.
NOISE_MARGIN, LEAST_PASSED = 5.0, 0.25
# A section shorter than this, in rise times, never reaches its own impedance.
SHORTEST_RISES = 1.25
# Ringing, and what peeling leaves of a multiple echo, are about this brief and stay under this.
BRIEF_RISES, BRIEF_STEP = 2.5, 0.08
# Loss keeps peeling from taking out all of a multiple echo. Beside a section this short, in rise
# times, a step under BRIEF_STEP counts only if it is more than what peeling took out there.
ECHO_RISES = 2 * BRIEF_RISES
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
    multiples = np.log(np.interp(time_s, trace.time_s, trace.impedance_ohm)) - logs
    cuts = _steepest_places(
        heights, max(round(SHORTEST_RISES * trace.rise_time_s / trace.step_s), 2)
    )

    # Each step passes on less of the wave, so the noise counts for more behind it.
    passed = np.cumprod(np.append(1, 1 - np.tanh(heights[cuts[1:-1]] / 2) ** 2))
    noise = dict(zip(cuts[1:], 2 * trace.noise / np.maximum(passed, LEAST_PASSED), strict=True))

    def step_at(index: int) -> float:
        """Return the step at a cut, against the smallest that counts there.

        A slow drift parts the levels but shows no step nearby. A spike does the opposite.
        """
        before, cut, after = cuts[index : index + 3]
        reach = max(NEARBY_RISES * trace.rise_samples, int(NEARBY_SHARE * cut))
        whole = settled(logs[before:cut]) - settled(logs[cut:after])
        nearby = settled(logs[max(before, cut - reach) : cut]) - settled(
            logs[cut : min(after, cut + reach)]
        )
        rises = min(cut - before, after - cut) / trace.rise_samples
        smallest = BRIEF_STEP if rises < BRIEF_RISES else SMALLEST_STEP
        if rises < ECHO_RISES:
            taken_out = settled(multiples[before:cut]) - settled(multiples[cut:after])
            smallest = max(smallest, min(taken_out * np.sign(whole), BRIEF_STEP))
        smallest = max(smallest, NOISE_MARGIN * float(noise[cut]))
        return min(abs(whole), abs(nearby)) / smallest

    steps = [step_at(index) for index in range(len(cuts) - 2)]
    while steps and (least := min(steps)) < 1:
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
