"""Where a line starts and stops in a trace, once its launches are left out."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from station.checklist import Check
from station.errors import InputError
from station.rf.networks.network import Mask, Real
from station.rf.tdr.peeling import Profile
from station.rf.tdr.segments import (
    BRIEF_STEP,
    SHORTEST_RISES,
    SMALLEST_STEP,
    Segment,
    find_segments,
)
from station.rf.tdr.trace import HARD_RHO, Trace, averaged, edge_heights, ohm_to_rho
from station.units import TIME, format_time

# An edge is at least this high (0.5 ohm in 50), clear of the noise, and not dwarfed by the highest.
SMALLEST_EDGE_RHO, EDGE_NOISES, EDGE_SHARE = 0.005, 7.0, 0.1
# A launch that is found, and not stated, takes no more of the round trip than this. Test fixtures
# for cables, the longest, reach about 1.3 ns.
LONGEST_LAUNCH_SHARE, LONGEST_LAUNCH_S = 0.3, 1.5e-9
# Edges closer than this, in rise times, are parts of one launch.
LAUNCH_GAP_RISES = 1.0
# Test cables and probes are within this share of the port's impedance.
LEAD_SHARE = 0.03
# The round trip of a long probe, or of a pad with its via, is under this. A coupon's is over it.
SHORTEST_COUPON_S = 0.5e-9
# A pad or a via is shorter than this round trip.
SHORTEST_SECTION_S = 0.15e-9
# A cable's fixture has sections of its own, but each is under this share of the cable.
FIXTURE_SHARE = 0.05
# A line shorter than this, in rise times, is all edges.
SHORTEST_LINE_RISES = 3.0


@dataclass(frozen=True)
class Line:
    """Round-trip times from the reference plane."""

    start_s: float
    stop_s: float
    end: str
    """What fixes the stop: `through`, `open`, `short`, `echo`, `stated`, or `none` if unseen."""


def parse_ends(text: str) -> tuple[float, float]:
    start, colon, stop = text.partition(":")
    if not colon or TIME.parse(start) >= TIME.parse(stop):
        raise InputError(f"'{text}' is not a start and a later stop. Write it like '0.2ns:2.4ns'.")
    return TIME.parse(start), TIME.parse(stop)


def _on_edges(rho: Real, trace: Trace) -> Mask:
    heights = np.abs(edge_heights(rho, trace.rise_samples))
    least = max(SMALLEST_EDGE_RHO, EDGE_NOISES * trace.noise, EDGE_SHARE * float(heights.max()))
    return heights > least


def through_line(
    near: Trace, far: Trace | None, round_trip_s: float, fixture_delay_s: float | None
) -> Line:
    """Return the line of a through measurement, between two launches of the same delay.

    `fixture_delay_s` is the one-way delay of both launches back to back, which is the round trip
    of one. Without it, a launch ends at the last early edge that both ports see: a flaw in the
    line, seen from one end only, must not be cut off as part of the launch.
    """
    if fixture_delay_s is not None:
        if not 0 <= 2 * fixture_delay_s < round_trip_s:
            raise Check.SIGNAL.failed(
                f"the fixture's delay, {format_time(fixture_delay_s)}, leaves no line: the whole "
                f"through delay is only {format_time(round_trip_s / 2)}",
                "Check that this file was measured with that fixture.",
            )
        return Line(fixture_delay_s, round_trip_s - fixture_delay_s, "through")
    limit_s = min(LONGEST_LAUNCH_SHARE * round_trip_s, LONGEST_LAUNCH_S)
    views = [trace.until(limit_s + near.rise_time_s) for trace in (near, far) if trace]
    shared = np.logical_and.reduce([_on_edges(view.rho, view) for view in views])
    edges_s = views[0].time_s[shared & (views[0].time_s <= limit_s)]
    # An edge shows for about half a rise time after its cause.
    launch_s = max(float(edges_s[-1]) - near.rise_time_s / 2, 0.0) if len(edges_s) else 0.0
    return Line(launch_s, round_trip_s - launch_s, "through")


def hard_end(trace: Trace, profile: Profile) -> tuple[str, float] | None:
    """Return `open` or `short` and its round trip, if the line ends in one."""
    rho = ohm_to_rho(profile.impedance_ohm, trace.reference_ohm)
    kind, last = profile.stopped_by, float(np.median(trace.rho[-2 * trace.rise_samples :]))
    if kind is None and abs(last) < HARD_RHO:
        return None
    kind = kind or ("open" if last > 0 else "short")
    sign = 1 if kind == "open" else -1
    rising = np.append(sign * rho, 1.0)
    # The end is the steepest place near where the profile gets halfway from the line to it.
    reached = int(np.flatnonzero(np.append(-1, rising) < HARD_RHO)[-1])
    if profile.stopped_by is None and reached == len(rho):
        reached = int(np.argmax(sign * trace.rho >= HARD_RHO))
    level = np.median(rising[: max(reached, 1)])
    foot, crossing = (
        int(np.flatnonzero(np.append(-1, rising[:reached]) < level + share * (1 - level))[-1])
        for share in (0.1, 0.5)
    )
    # A step in the line can be steeper than its end, so nothing before the end's foot counts.
    first = max(foot - 2 * trace.rise_samples, 0)
    first = max(first, crossing - max(2 * trace.rise_samples, crossing // 4))
    window = slice(first, crossing + 2 * trace.rise_samples)
    slope = sign * np.gradient(averaged(trace.rho, trace.rise_samples // 4))[window]
    top = np.maximum(slope - 0.7 * slope.max(), 0) + np.finfo(float).tiny
    return kind, float(np.average(trace.time_s[window], weights=top))


def edge_groups(trace: Trace, profile: Profile, end_s: float) -> list[tuple[float, float]]:
    """Return the first and the last cause of each burst of edges before the line's end."""
    rise_s = trace.rise_time_s
    before_end = profile.time_s < end_s - 2 * rise_s
    time_s = profile.time_s[before_end]
    rho = ohm_to_rho(profile.impedance_ohm[before_end], trace.reference_ohm)
    edges_s = time_s[_on_edges(rho, trace)] if len(rho) else time_s
    bursts = np.split(edges_s, 1 + np.flatnonzero(np.diff(edges_s) > LAUNCH_GAP_RISES * rise_s))
    # An edge shows for about half a rise time on either side of its cause.
    return [
        (min(b[0] + rise_s / 2, b.mean()), max(b[-1] - rise_s / 2, b.mean()))
        for b in bursts
        if len(b)
    ]


def _level(trace: Trace, profile: Profile, first_s: float, last_s: float) -> float:
    """Return the logarithm of a stretch's impedance over the port's."""
    first, last = np.searchsorted(profile.time_s, [first_s, last_s])
    ohms = profile.impedance_ohm[max(first - 1, 0) : max(first, last) + 1]
    return float(np.log(np.median(ohms) / trace.reference_ohm))


def is_lead(trace: Trace, profile: Profile, first_s: float, last_s: float) -> bool:
    return abs(_level(trace, profile, first_s, last_s)) <= LEAD_SHARE


def other_sections(
    trace: Trace, profile: Profile, first_s: float, last_s: float, stop_s: float
) -> list[Segment]:
    """Return the settled sections of a stretch that differ from what follows it, to `stop_s`."""
    shortest_s = max(
        SHORTEST_SECTION_S, SHORTEST_RISES * trace.rise_time_s, FIXTURE_SHARE * (stop_s - first_s)
    )
    if last_s - first_s < shortest_s:
        return []
    after = _level(trace, profile, last_s, stop_s)

    def stands_out(section: Segment) -> bool:
        """A slow edge spreads a pad widely, but at half of its height it stays narrow."""
        level = np.log(section.impedance_ohm / trace.reference_ohm)
        inside = (profile.time_s >= section.start_s) & (profile.time_s <= section.stop_s)
        offsets = np.abs(np.log(profile.impedance_ohm[inside] / section.impedance_ohm))
        height = max(min(abs(level), abs(level - after)), SMALLEST_STEP)
        width_s = np.count_nonzero(offsets < height / 2) * trace.step_s
        return bool(abs(level - after) > BRIEF_STEP and width_s >= shortest_s)

    return list(filter(stands_out, find_segments(profile, trace, first_s, last_s)))


def _settles_s(trace: Trace, profile: Profile, causes: list[tuple[float, float]]) -> float:
    """Return the last edge before a lead, or before a section that is as long as a coupon."""
    for (_, last_s), (next_s, _) in pairwise(causes):
        if next_s - last_s > SHORTEST_COUPON_S or is_lead(trace, profile, last_s, next_s):
            return last_s
    return causes[-1][1]


def _after_leads(
    trace: Trace, profile: Profile, causes: list[tuple[float, float]], stop_s: float
) -> float:
    """Return the end of the launch. Cables and probes before it have the port's impedance.

    So may the line, and then nothing tells a launch from a flaw: the first edge is taken. A burst
    with settled sections of its own is too long for a launch, and is never left out.
    """
    if other_sections(trace, profile, *causes[0], stop_s):
        return causes[0][0]
    start_s = causes[0][1]
    for index, ((_, before_s), (first_s, last_s)) in enumerate(pairwise(causes), 1):
        lead = _level(trace, profile, before_s, first_s)
        if abs(lead) > LEAD_SHARE or last_s > stop_s - SHORTEST_COUPON_S:
            break
        settles_s = _settles_s(trace, profile, causes[index:])
        if other_sections(trace, profile, first_s, settles_s, stop_s):
            # Loss keeps a line from reading quite the same again behind a flaw.
            same_line = abs(_level(trace, profile, settles_s, stop_s) - lead) <= BRIEF_STEP
            return start_s if same_line else first_s
        if abs(_level(trace, profile, last_s, stop_s) - lead) > SMALLEST_STEP:
            start_s = last_s
    return start_s


def reflected_line(
    trace: Trace, profile: Profile, calibrated: bool, fixture_delay_s: float | None = None
) -> Line:
    """Return the line of a one-ended measurement, from the edges in its peeled profile.

    A `calibrated` trace has t = 0 at the launch. Otherwise a cable of any length may come first.
    """
    hard, rise_s = hard_end(trace, profile), trace.rise_time_s
    origin_s = max(float(trace.time_s[0]), 0.0)
    if origin_s >= trace.time_s[-1]:
        origin_s = float(trace.time_s[0])
    causes = edge_groups(trace, profile, hard[1] if hard else np.inf)
    shortest_s = SHORTEST_LINE_RISES * rise_s
    if hard:
        end, stop_s = hard
    elif len(causes) > 1 and causes[-1][0] - causes[0][1] > shortest_s:
        # A last burst with sections of its own is part of the line, and not its far launch.
        inside = other_sections(trace, profile, *causes[-1], trace.time_s[-1])
        end, stop_s = "echo", causes[-1][1 if inside else 0]
    elif calibrated and causes and causes[-1][1] > shortest_s:
        end, stop_s = "echo", causes[-1][1]
    else:
        end, stop_s = "none", trace.time_s[-1]

    latest_s = LONGEST_LAUNCH_SHARE * stop_s if calibrated else stop_s - shortest_s
    start_s = origin_s
    if causes and causes[0][1] <= latest_s:
        start_s = _after_leads(trace, profile, causes[:1] if calibrated else causes, stop_s)
    if fixture_delay_s is not None:
        start_s = fixture_delay_s
    return Line(float(min(max(start_s, 0) if calibrated else start_s, stop_s)), float(stop_s), end)
