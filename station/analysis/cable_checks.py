"""Checks that tell a bad measurement of a cable from a bad cable.

A coupon without a through path has a probe off its pad. A cable without one is broken, unless
the break is at the instrument itself.
"""

from dataclasses import dataclass

from station.analysis.measurement import Doubts, Measurement, examine
from station.checklist import Check
from station.rf.checks.sweep import near_dc, weak_leg
from station.rf.faults.breaks import HARD_REFLECTION, HardEcho
from station.rf.faults.grid import check_points
from station.rf.faults.results import Leg
from station.rf.networks.network import Sweep
from station.rf.networks.ports import Thru, is_broken
from station.units import format_frequency

# An open standard or an adapter returns within this. So does a port with nothing on it.
INSTRUMENT_S = 0.15e-9
# Echoes are told apart by their phase at DC, which a narrow band far above it does not give.
HIGHEST_START_SHARE = 0.6
LEGS: tuple[Leg, Leg] = ("positive", "negative")


@dataclass(frozen=True, eq=False)
class CheckedCable:
    network: Sweep
    """A one-port, a two-port, or the differential mode of a four-port."""
    thru: Thru
    differential: bool
    both_ends: bool
    """False for a one-port, and for an analyser that drives only port 1."""
    broken: bool
    broken_leg: Leg | None
    doubts: Doubts


def checked_cable(measurement: Measurement) -> CheckedCable:
    sweep, thru = measurement.sweep, measurement.thru
    examined = examine(measurement)
    check_band(sweep)
    measurement.require_reflection()
    network, doubts = examined.network, examined.doubts
    if sweep.ports == 1:
        return CheckedCable(network, thru, False, False, False, None, doubts)
    leg = weak_leg(sweep, thru) if sweep.ports == 4 else None
    broken_leg = None
    if leg is not None and is_broken(*near_dc(sweep, *thru.paths[leg])):
        broken_leg = LEGS[leg]
    broken = broken_leg is not None or is_broken(*near_dc(network))
    both_ends = sweep.ports == 4 or bool(measurement.content.measured[1, 1])
    return CheckedCable(network, thru, sweep.ports == 4, both_ends, broken, broken_leg, doubts)


def check_band(sweep: Sweep) -> None:
    check_points(sweep.frequency_hz)
    if sweep.start_hz > HIGHEST_START_SHARE * sweep.stop_hz:
        raise Check.SWEEP.failed(
            f"a sweep from {format_frequency(sweep.start_hz)} to {format_frequency(sweep.stop_hz)} "
            "is too narrow to identify the kind of a fault",
            "Start the sweep at a lower frequency.",
        )


def check_connected(echo: HardEcho, port: int, connector_s: float | None) -> None:
    """Raise if a hard echo, as measured, comes from the instrument and not from the cable."""
    if echo.reflection < (1 - HARD_REFLECTION) / 2:
        raise Check.SIGNAL.failed(
            f"nothing passes through, yet port {port} shows no open or short",
            "Check that the cable joins the measured ports, start the sweep lower, and measure "
            "again.",
        )
    if echo.round_trip_s < (INSTRUMENT_S if connector_s is None else connector_s / 2):
        raise Check.SIGNAL.failed(
            f"port {port} is {'open' if echo.kind == 'open' else 'shorted'} at the instrument's "
            f"reference plane (a round trip of {max(echo.round_trip_s, 0) * 1e12:.0f} ps)",
            "Connect the cable and measure again.",
        )
