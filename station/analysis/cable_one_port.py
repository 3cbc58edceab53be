"""Faults of a cable seen from one end, and what its last echo says of the other end."""

from dataclasses import replace

import numpy as np

from station.analysis.cable_checks import check_connected
from station.analysis.cable_faults import LENGTH_TOLERANCE, Located, Stated, with_end_notes
from station.rf.faults.breaks import HARD_REFLECTION, HardEcho, is_hard, strongest_echo
from station.rf.faults.ends import CABLE, SMALLEST_CONTACT, Ends, echoing_s, end_depth_s
from station.rf.faults.far_end import compared_with_connector, last_echo_s
from station.rf.faults.grid import FULLEST_RANGE
from station.rf.faults.path import EchoPath
from station.rf.faults.results import Fault, FaultSearch
from station.rf.faults.search import search_ahead, search_to_break
from station.rf.faults.sensitivity import PROMISED_CELLS
from station.rf.networks.network import Sweep
from station.units import LIGHT_M_PER_S

# An open or a short returns this much from behind a series resistance of twice the line's
# impedance. No matched load does.
SHADED_REFLECTION = 0.25


def _hard_behind_faults(sweep: Sweep, echo: HardEcho, removed_s: float | None) -> bool:
    """Whether an echo is a total one, once the faults that it crossed twice are allowed for."""
    if echo.reflection < SHADED_REFLECTION:
        return False
    passed = 1.0
    for fault in search_ahead(sweep, 0, echo.path, CABLE, Ends(removed_s), None).faults:
        size = abs(fault.reflection or 0.0)
        passed *= (1 - size) ** 2 if fault.kind == "resistive" else 1 - size**2
    return echo.reflection >= HARD_REFLECTION * passed


def in_one_port(sweep: Sweep, measured: Sweep, stated: Stated, removed_s: float | None) -> Located:
    """Search a uniform one-port. `measured` is the same with its connector still on."""
    echo = strongest_echo(measured.frequency_hz, measured.s[:, 0, 0])
    if is_hard(echo, measured.s[:, 0, 0]):
        check_connected(echo, 1, removed_s)
    if removed_s is not None:
        echo = strongest_echo(sweep.frequency_hz, sweep.s[:, 0, 0])
    if is_hard(echo, sweep.s[:, 0, 0]) or _hard_behind_faults(sweep, echo, removed_s):
        return _to_hard_end(sweep, echo, stated, removed_s)
    located = _in_terminated(sweep, measured, stated, removed_s)
    seen = located.search.sensitivity
    if seen and echo.round_trip_s > seen.stop_s and echo.reflection > HARD_REFLECTION / 2:
        note = (
            f"The far end reflects {echo.reflection:.2f}. Unless that is the load, inspect "
            "the cable there."
        )
        return replace(located, search=located.search.warning(note))
    return located


def _to_hard_end(sweep: Sweep, echo: HardEcho, stated: Stated, removed_s: float | None) -> Located:
    """Search up to an open or a short, which may be a break or the cable's own end."""
    at_s = echo.round_trip_s
    may_be_end = stated.length_m is not None and stated.allows(at_s)
    if not may_be_end:
        search = search_to_break(sweep, 0, echo, CABLE, Ends(removed_s))
    else:
        ends = Ends(removed_s, stated.longest_round_trip_s)
        search = search_ahead(sweep, 0, echo.path, CABLE, ends, at_s)
    if search.sensitivity:
        search = with_end_notes(sweep, 1, search, at_s)
    if may_be_end and stated.speed_m_per_s and echo.kind == "open":
        note = (
            "The far end is open at the stated length, and is taken as unterminated. A break in "
            "the far connector would look the same."
        )
        # The far connector is still in the round trip, even where the near one is not.
        total_s = at_s - (removed_s or 0.0)
        return Located(search.noting(note), stated.speed(total_s), total_s, "open")

    if may_be_end:
        search = replace(search, faults=(*search.faults, Fault(echo.kind, at_s)))
    if may_be_end and stated.speed_m_per_s is None:
        warning = (
            f"The {echo.kind} is assumed to be at the stated length, and positions are scaled to "
            "it. It may be the cable's own end, or a break before that. Give the velocity factor "
            "to find out which."
        )
        return Located(search.warning(warning), stated.speed(at_s))
    if may_be_end or stated.length_m is None:
        search = search.noting(f"The {echo.kind} may be the cable's own far end.")
    elif at_s > (stated.likely_round_trip_s or 0.0):
        search = search.warning(
            f"The {echo.kind} lies beyond the stated length. Check the length and the velocity "
            "factor."
        )
    else:
        search = search.noting(f"Nothing beyond the {echo.kind} could be examined.")
    return Located(search, stated.speed_m_per_s)


def _in_terminated(
    sweep: Sweep, measured: Sweep, stated: Stated, removed_s: float | None
) -> Located:
    """Search a terminated cable, whose far connector can supply the length or the velocity."""
    if whole_s := stated.round_trip_s:
        return Located(_to_load(sweep, whole_s, removed_s), stated.speed_m_per_s)
    lead_s = removed_s or 0.0
    range_s = FULLEST_RANGE / float(sweep.frequency_hz[1] - sweep.frequency_hz[0])
    reach_s = min(stated.longest_round_trip_s + 2 * CABLE.end_s, range_s - 2 * lead_s)
    last_s = last_echo_s(measured, reach_s + lead_s) - lead_s
    connector_s = removed_s or end_depth_s(CABLE, Ends(), last_s)
    if last_s <= end_depth_s(CABLE, Ends(removed_s), stated.likely_round_trip_s or reach_s):
        search = _search(sweep, reach_s, stated.likely_round_trip_s or reach_s, removed_s)
        if search.sensitivity and stated.length_m is None:
            search = search.warning(
                "Only opens and shorts can be found in the first "
                f"{search.sensitivity.start_s * 1e9:.2g} ns of round trip, which may be the whole "
                "of a short line. Give the length."
            )
        return Located(search, stated.speed_m_per_s)

    # The silence behind the last echo must not be taken for the cable's texture.
    spare_s = 2 * CABLE.end_s + PROMISED_CELLS / (sweep.stop_hz - sweep.start_hz)
    beyond_s = min(last_s + 2 * spare_s, reach_s)
    beyond = _search(
        sweep, beyond_s, min(stated.likely_round_trip_s or np.inf, beyond_s), removed_s
    )
    # The echo comes from somewhere inside the far connector.
    whole_s = last_s - lead_s / 2
    low, high = compared_with_connector(measured, connector_s, last_s + lead_s)
    if not (low and stated.allows(whole_s)):
        warning = (
            "The far end was not recognised, so its connector or its load may be listed as a "
            "fault. Give both the length and the velocity factor."
        )
        return Located(beyond.warning(*[warning] * bool(beyond.faults)), stated.speed_m_per_s)

    plug_s = echoing_s(sweep.frequency_hz, sweep.s[:, 0, 0], CABLE, connector_s)
    search = _to_load(sweep, whole_s, removed_s, last_s - plug_s)
    # A clear resistance is no part of a connector, however near to it.
    examined_s = max([0.0, *(f.round_trip_s + (f.extent_s or 0.0) for f in search.faults)])
    if seen := search.sensitivity:
        examined_s = max(examined_s + seen.resolution_s / 2, seen.stop_s)
    resistances = tuple(
        fault
        for fault in beyond.faults
        if examined_s < fault.round_trip_s < last_s - plug_s
        and fault.resistance_ohm
        and (fault.reflection or 0.0) >= SMALLEST_CONTACT
    )
    search = replace(search, faults=search.faults + resistances).warning(
        f"The last echo, at a round trip of {last_s * 1e9:.4g} ns, is no larger than the near "
        "connector's, so it is assumed to be the far connector. Give both the length and the "
        "velocity factor to rule out a fault there."
    )
    if stated.length_m and high:
        return Located(search, min(2 * stated.length_m / whole_s, LIGHT_M_PER_S))
    return Located(search, stated.speed_m_per_s)


def _to_load(
    sweep: Sweep, whole_s: float, removed_s: float | None, plug_at_s: float = np.inf
) -> FaultSearch:
    # The far connector follows the line, but for the part of a plug that a length includes.
    connector_s = end_depth_s(CABLE, Ends(), whole_s)
    stop_s = min((1 - LENGTH_TOLERANCE) * whole_s - connector_s / 4, plug_at_s)
    return _search(sweep, stop_s + connector_s, whole_s, removed_s)


def _search(sweep: Sweep, reach_s: float, whole_s: float, removed_s: float | None) -> FaultSearch:
    """Search a line of unknown loss up to `reach_s`. Its round trip is about `whole_s`."""
    search = search_ahead(sweep, 0, EchoPath(reach_s), CABLE, Ends(removed_s), whole_s)
    if search.sensitivity and search.sensitivity.start_s >= whole_s:
        search = replace(search, sensitivity=None)
    return with_end_notes(sweep, 1, search, reach_s).noting(
        "A terminated one-port does not show the cable's loss, so a distant fault may be larger "
        "than it reads, or be missed."
    )
