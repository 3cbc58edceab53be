"""Which edge of a one-ended trace is the launch, as far as the line's length can tell.

A length gives a round trip only roughly, since the permittivity is not known. So it moves the
start only to where a usual laminate would have it, and what stays in doubt is said.
"""

from dataclasses import replace
from itertools import pairwise

from station.rf.tdr.line_checks import POSSIBLE_PERMITTIVITIES, permittivity
from station.rf.tdr.line_ends import (
    SHORTEST_COUPON_S,
    SHORTEST_LINE_RISES,
    Line,
    edge_groups,
    is_lead,
    other_sections,
)
from station.rf.tdr.peeling import Profile
from station.rf.tdr.segments import Segment
from station.rf.tdr.trace import Trace
from station.units import format_length, format_time

# The effective permittivity of most boards, from microstrip on a low-loss laminate to FR-4.
USUAL_PERMITTIVITIES = (2.5, 4.8)
# Microstrip on PTFE is the fastest line on a board.
LOWEST_BOARD_PERMITTIVITY = 1.7
# A probe that does not have the port's impedance takes no more of the round trip than this.
LONGEST_PROBE_S = 1e-9


def _later_start_s(trace: Trace, profile: Profile, line: Line, length_m: float) -> float:
    """Leave out leads that make the line too long, and a probe that it is long enough without."""
    (least, most), (low, high) = POSSIBLE_PERMITTIVITIES, USUAL_PERMITTIVITIES
    start_s = previous_s = line.start_s
    probe_s = 0.0
    for first_s, last_s in edge_groups(trace, profile, line.stop_s):
        if not previous_s < last_s < line.stop_s - SHORTEST_LINE_RISES * trace.rise_time_s:
            continue
        probe_s += last_s - (
            first_s if is_lead(trace, profile, previous_s, first_s) else previous_s
        )
        previous_s = last_s
        whole, rest = (permittivity(line.stop_s - s, length_m) for s in (start_s, last_s))
        if probe_s > LONGEST_PROBE_S or rest < (least if whole > most else low):
            break
        if whole > high or other_sections(trace, profile, start_s, last_s, line.stop_s):
            start_s = last_s
    return start_s


def _earlier_start_s(trace: Trace, profile: Profile, line: Line, length_m: float) -> float:
    """Take back what was left out as a lead, if the line is too short without it.

    What is as short as a probe must not make up for a broken line.
    """
    found = permittivity(line.stop_s - line.start_s, length_m)
    middle_s = (line.start_s + line.stop_s) / 2
    flawed = other_sections(trace, profile, line.start_s, middle_s, line.stop_s)
    if found >= (USUAL_PERMITTIVITIES[0] if flawed else LOWEST_BOARD_PERMITTIVITY):
        return line.start_s
    # A start that is possible, as a foam cable's is, gives way only to one that is usual.
    possible = found >= POSSIBLE_PERMITTIVITIES[0]
    least, most = USUAL_PERMITTIVITIES if possible else POSSIBLE_PERMITTIVITIES
    shortest_s = 0.0 if flawed and possible else SHORTEST_COUPON_S
    # A flaw can dwarf the launch, so the edges before it are sought on their own.
    causes = edge_groups(trace, profile, line.start_s)
    starts_s = [
        start_s
        for (_, start_s), (next_s, _) in pairwise([*causes, (line.start_s, line.start_s)])
        if next_s - start_s > shortest_s
        and least <= permittivity(line.stop_s - start_s, length_m) <= most
    ]
    return max(starts_s, default=line.start_s)


def fitted_to_length(
    trace: Trace, profile: Profile, line: Line, length_m: float
) -> tuple[Line, list[str]]:
    """Return the line from the launch that suits its length, and any warning about that."""
    start_s = _earlier_start_s(trace, profile, line, length_m)
    if start_s == line.start_s:
        return replace(line, start_s=_later_start_s(trace, profile, line, length_m)), []
    return replace(line, start_s=start_s), [
        f"the edge at {format_time(line.start_s)} is taken as a flaw, since the line after it is "
        f"too short for {format_length(length_m)}. If that edge is the launch, check that the line "
        "is not broken."
    ]


def unjudged_section(
    trace: Trace, profile: Profile, found: Line, zone_start_s: float
) -> Segment | None:
    """Return the last section between the found start and the zone that is no lead or line."""
    sections = other_sections(
        trace, profile, found.start_s - trace.rise_time_s / 2, zone_start_s, found.stop_s
    )
    others = (s for s in reversed(sections) if not is_lead(trace, profile, s.start_s, s.stop_s))
    return next(others, None)


def is_probe(section: Segment, line: Line, length_m: float) -> bool:
    """Whether the line would be too long with this early section in it."""
    return permittivity(line.stop_s - section.start_s, length_m) > USUAL_PERMITTIVITIES[1]
