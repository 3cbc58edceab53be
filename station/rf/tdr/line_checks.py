"""Whether the stretch that was measured from one end is the line that was meant.

A probe in the air shows a good 50 ohm line with an open end: its own cable.
"""

import math

from station.checklist import Check, FailedCheckError
from station.rf.tdr.impedance import CHECK_PROBE_AND_LINE, ZoneImpedance
from station.rf.tdr.line_ends import LEAD_SHARE, SHORTEST_COUPON_S, Line, edge_groups
from station.rf.tdr.peeling import Profile
from station.rf.tdr.trace import Trace
from station.units import LIGHT_M_PER_S, format_length, format_time

# Delays differ by a few per cent from board to board, and a launch blurs the line's ends.
DELAY_TOLERANCE = 0.15
# Lines lie between air and ceramic-filled laminate.
POSSIBLE_PERMITTIVITIES = ((1 - DELAY_TOLERANCE) ** 2, 12.0)


def permittivity(round_trip_s: float, length_m: float) -> float:
    return (round_trip_s * LIGHT_M_PER_S / (2 * length_m)) ** 2


def check_stated_line(stated: Line, found: Line) -> None:
    """Raise if the trace ends well before the line is said to."""
    earliest_s = stated.stop_s - DELAY_TOLERANCE * (stated.stop_s - stated.start_s)
    if found.end in ("open", "short") and found.stop_s < earliest_s:
        raise Check.LENGTH.failed(
            f"the line ends in the {found.end} at {format_time(found.stop_s)}, before its stated "
            f"end at {format_time(stated.stop_s)}",
            CHECK_PROBE_AND_LINE,
        )


def check_line_length(line: Line, length_m: float) -> None:
    round_trip_s, (least, most) = line.stop_s - line.start_s, POSSIBLE_PERMITTIVITIES
    if not least <= (found := permittivity(round_trip_s, length_m)) <= most:
        raise Check.LENGTH.failed(
            f"the line's round trip is {format_time(round_trip_s)}, which is impossible for a "
            f"line of {format_length(length_m)}",
            CHECK_PROBE_AND_LINE
            if found < least
            else "Check the length, or state the line's ends.",
        )


def _like_a_lead(trace: Trace, zone: ZoneImpedance) -> bool:
    return not zone.uneven and abs(zone.mean_ohm / trace.reference_ohm - 1) <= LEAD_SHARE


def _may_be_lead(finding: str, zone: ZoneImpedance) -> FailedCheckError:
    return Check.CONTACT.failed(
        f"{finding}, so the {zone.mean_ohm:.1f} ohm may be that of the test cable or the probe",
        "Check that the probe touches. If it does, state the line's ends.",
    )


def check_beyond_probe(trace: Trace, line: Line, zone: ZoneImpedance, from_s: float) -> None:
    """Raise if all that lies between `from_s` and an open may be a probe in the air."""
    if (
        line.end == "open"
        and line.stop_s - from_s < SHORTEST_COUPON_S
        and _like_a_lead(trace, zone)
    ):
        raise _may_be_lead("the line is no longer than a probe", zone)


def check_scope_line(trace: Trace, profile: Profile, line: Line, zone: ZoneImpedance) -> None:
    """Raise if a zone at the scope's own impedance may lie in its cable or its probe."""
    if not _like_a_lead(trace, zone):
        return
    if line.end == "stated":
        if not (profile.stopped_by or edge_groups(trace, profile, math.inf)):
            raise Check.CONTACT.failed(
                f"the trace is flat at {zone.mean_ohm:.1f} ohm, with no launch and no end",
                "Check that the line is connected, and that the record covers it.",
            )
        return
    edges_s = [last_s for _, last_s in edge_groups(trace, profile, line.stop_s)]
    later_s = [at_s for at_s in edges_s if zone.stop_s < at_s < line.stop_s - SHORTEST_COUPON_S]
    if later_s:
        raise _may_be_lead(f"the edge at {format_time(later_s[-1])} may be the launch", zone)
    if not edges_s or edges_s[0] > zone.start_s:
        raise _may_be_lead("no launch is visible", zone)
    check_beyond_probe(trace, line, zone, line.start_s)
