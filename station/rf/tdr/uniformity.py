"""Whether a stretch of a profile is one uniform line.

A uniform line is not flat. Its resistance makes it rise steadily, and its texture (glass weave,
twist, noise) makes it ripple all along. A flaw does neither: it is in one place, or it falls, or
it rises faster than copper can. All values here are logarithms of ohms, so differences are shares.
"""

from dataclasses import dataclass

import numpy as np

from station.rf.networks.network import Real
from station.rf.tdr.line_ends import Line
from station.rf.tdr.peeling import peel
from station.rf.tdr.segments import settled
from station.rf.tdr.trace import Trace, averaged, edge_heights

# The rise of a 50 ohm trace of 75 by 12 um, skin effect included, per second of round trip.
STEEPEST_RISE_PER_S = 0.04e9
# Random ripple spans about this many times its median change across one rise time.
SPAN_PER_TEXTURE = 6.0
# Slow texture, such as glass weave, spans less than the first. No cable's exceeds the second.
LEAST_SPAN, MOST_SPAN = 0.05, 0.15
# Noise of rho spans five times its rms, and counts twice in ohms.
SPAN_PER_NOISE = 10.0
# A launch rings for about this many rise times.
RINGING_RISES = 1.5
# The level of a long section needs no more layers than this, and each costs time.
SECTION_LAYERS = 40


@dataclass(frozen=True)
class Unevenness:
    lowest_ohm: float
    highest_ohm: float
    beside_zone: bool
    """The zone itself is even, but the line has another section."""


def _resistive_rise(time_s: Real, logs: Real) -> float:
    """Return the slope that most of the stretch has, as far as resistance can explain it."""
    lag = max(len(logs) // 8, 1)
    slope = np.median(logs[lag:] - logs[:-lag]) / (time_s[lag] - time_s[0])
    return float(np.clip(slope, 0, STEEPEST_RISE_PER_S))


def _usual_span(trace: Trace, line: Line) -> float:
    inside = (trace.time_s >= line.start_s) & (trace.time_s <= line.stop_s)
    changes = edge_heights(np.log(trace.impedance_ohm[inside]), trace.rise_samples)
    span = np.clip(SPAN_PER_TEXTURE * np.median(np.abs(changes)), LEAST_SPAN, MOST_SPAN)
    return float(span) + SPAN_PER_NOISE * trace.noise


def _beside(trace: Trace, line: Line, zone_s: Real) -> list[tuple[float, float]]:
    """Return the time and the level of the line before the zone, and of that after it."""
    profile = peel(trace.until(line.stop_s).thinned(SECTION_LAYERS))
    found = []
    for start_s, stop_s in ((line.start_s, zone_s[0]), (zone_s[-1], line.stop_s)):
        ohms = profile.impedance_ohm[(profile.time_s > start_s) & (profile.time_s < stop_s)]
        if len(ohms) and stop_s - start_s > 2 * RINGING_RISES * trace.rise_time_s:
            found.append(((start_s + stop_s) / 2, float(np.log(settled(ohms)))))
    return found


def find_unevenness(
    trace: Trace, line: Line, zone_s: Real, zone_ohm: Real, whole_line: bool
) -> Unevenness | None:
    """Return None for a uniform zone. With `whole_line`, the rest must be the same line too."""
    lowest, highest = float(zone_ohm.min()), float(zone_ohm.max())
    logs, span = np.log(averaged(zone_ohm, trace.rise_samples // 4)), _usual_span(trace, line)
    slope = _resistive_rise(zone_s, logs)
    if min(np.ptp(logs), np.ptp(logs - slope * zone_s)) > span:
        return Unevenness(lowest, highest, beside_zone=False)
    others = []
    for time_s, level in _beside(trace, line, zone_s) if whole_line else ():
        step = level - logs.mean()
        unexplained = min(abs(step), abs(step - slope * (time_s - zone_s.mean())))
        # What has the port's own impedance may be a test lead, whose end was not found.
        lead = abs(level - np.log(trace.reference_ohm)) < LEAST_SPAN
        if unexplained > span + LEAST_SPAN and not lead:
            others.append(float(np.exp(level)))
    return Unevenness(min(lowest, *others), max(highest, *others), True) if others else None
