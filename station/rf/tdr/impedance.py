"""A line's impedance over a measurement zone, after IPC-TM-650 2.5.5.7."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from station.checklist import Check, FailedCheckError
from station.errors import InputError
from station.rf.networks.network import TINY, Real, Sweep, TwoPort
from station.rf.networks.phase import TURN, delay_s
from station.rf.networks.resample import FEWEST_POINTS
from station.rf.tdr.bandpass import envelope
from station.rf.tdr.harmonic import require_points
from station.rf.tdr.line_ends import (
    SHORTEST_LINE_RISES,
    Line,
    reflected_line,
    through_line,
)
from station.rf.tdr.peeling import peel
from station.rf.tdr.step_response import step_response
from station.rf.tdr.trace import HARD_RHO, Trace
from station.rf.tdr.uniformity import Unevenness, find_unevenness
from station.units import format_frequency, format_time

# Multiple echoes shift a zone slowly, so their correction is peeled from this many layers at most.
ZONE_LAYERS = 128
# Ten thousand layers take a tenth of a second, and no screen shows more.
MOST_LAYERS = 20_000
# A line's reach is taken from this much band, or this many points. Higher up, launches ring and
# their multiple echoes are as strong as the line's end.
DELAY_BAND_HZ, DELAY_POINTS = 8e9, 100
# Dispersion turns the lowest points of a long cable by up to half of this, in radians.
FOLDED_PHASE = 0.6
# All the loss of a line as a loss tangent: under that of the best coax, and twice that of FR-4.
LOSS_TANGENTS = (3e-4, 0.05)
CHECK_PROBE_AND_LINE = "Check that the probe touches, and that the line is not broken."


@dataclass(frozen=True)
class Zone:
    """The part of the line that is measured, in per cent of its length."""

    start_pct: float = 30.0
    stop_pct: float = 70.0

    def __post_init__(self) -> None:
        if not 0 <= self.start_pct < self.stop_pct <= 100:
            raise InputError(f"the zone {self} must start before it ends, within 0 to 100 %.")

    @classmethod
    def parse(cls, text: str) -> Self:
        percent = r"\s*(\d+(?:\.\d+)?)\s*%?\s*"
        match = re.fullmatch(f"{percent}(?:-|–|:|to){percent}", text)
        if not match or (float(match[2]) <= 1 and "%" not in text):
            raise InputError(f"'{text}' is not a zone. Write it in per cent, like '30-70%'.")
        return cls(float(match[1]), float(match[2]))

    def __str__(self) -> str:
        return f"{self.start_pct:g} to {self.stop_pct:g} %"


USUAL_ZONE = Zone()


@dataclass(frozen=True)
class ZoneImpedance:
    mean_ohm: float
    min_ohm: float
    max_ohm: float
    start_s: float
    stop_s: float
    rise_time_s: float
    warnings: tuple[str, ...] = ()
    uneven: Unevenness | None = None

    @property
    def uniformity(self) -> FailedCheckError | None:
        """What to say, if the mean is not that of one uniform line."""
        if not (found := self.uneven):
            return None
        span = f"runs from {found.lowest_ohm:.1f} to {found.highest_ohm:.1f} ohm"
        if found.beside_zone:
            return Check.UNIFORMITY.failed(
                f"the line {span}, and the zone lies in only one of its sections",
                "Look at its profile. If the other section is meant to differ, state the zone.",
            )
        return Check.UNIFORMITY.failed(
            f"the zone {span}, so its mean is not the impedance of one uniform line",
            "Look at its profile. If a launch lies in the zone, state the line's ends or the zone.",
        )


def no_end() -> FailedCheckError:
    return Check.SIGNAL.failed(
        "no end of the line is visible, so its zone cannot be placed",
        "Measure all of the line with its far end open, or state the line's ends.",
    )


def measure_zone(trace: Trace, line: Line, zone: Zone | None = None) -> ZoneImpedance:
    """Return the mean and the extremes over the zone, corrected for multiple echoes.

    Unless a zone is stated, the usual one stands for the whole line.
    """
    whole_line, zone = zone is None and line.end != "none", zone or USUAL_ZONE
    length_s = line.stop_s - line.start_s
    if length_s < SHORTEST_LINE_RISES * trace.rise_time_s:
        if line.end in ("open", "short") and line.stop_s < 2 * trace.rise_time_s:
            raise Check.SIGNAL.failed(
                f"there is no line before the {line.end} at the reference plane",
                "Reseat the probe and measure again, or sweep higher if the line is very short.",
            )
        raise Check.SWEEP.failed(
            f"the line's round trip, {format_time(length_s)}, is too short for a rise time of "
            f"{format_time(trace.rise_time_s)}",
            "Use a longer line, or a wider band and faster edge.",
        )
    start_s, stop_s = (
        line.start_s + length_s * pct / 100 for pct in (zone.start_pct, zone.stop_pct)
    )
    if start_s < trace.time_s[0] or stop_s > trace.time_s[-1] + trace.step_s:
        raise Check.SIGNAL.failed(
            f"the zone, {format_time(start_s)} to {format_time(stop_s)}, is not within the trace, "
            f"{format_time(trace.time_s[0])} to {format_time(trace.time_s[-1])}",
            "Record all of the line, or correct its stated ends.",
        )
    trace = replace(trace, sharp=None)
    fine = trace.until(stop_s + trace.step_s)
    coarse = fine.thinned(ZONE_LAYERS)
    profile = peel(coarse)
    if profile.stopped_by:
        raise Check.SIGNAL.failed(
            f"the zone reaches beyond the {profile.stopped_by} at a round trip of about "
            f"{format_time(coarse.time_s[len(profile.time_s)])}, so it has no impedance",
            CHECK_PROBE_AND_LINE,
        )
    time_s = np.linspace(start_s, stop_s, int((stop_s - start_s) / trace.step_s) + 2)
    correction = np.interp(time_s, coarse.time_s, profile.impedance_ohm / coarse.impedance_ohm)
    ohms = np.interp(time_s, fine.time_s, fine.impedance_ohm) * correction
    mean, lowest, highest = float(ohms.mean()), float(ohms.min()), float(ohms.max())

    warnings = []
    if min(start_s - line.start_s, line.stop_s - stop_s) < trace.rise_time_s:
        warnings.append(
            "the zone is within a rise time of the line's ends, so they affect its impedance. "
            "Narrow the zone, or use a faster edge."
        )
    uneven = find_unevenness(trace, line, time_s, ohms, whole_line)
    return ZoneImpedance(
        mean, lowest, highest, start_s, stop_s, trace.rise_time_s, tuple(warnings), uneven
    )


def _delay_band(frequency_hz: Real) -> slice:
    require_points(frequency_hz)
    count = int(np.searchsorted(frequency_hz, frequency_hz[0] + DELAY_BAND_HZ))
    return slice(max(count, DELAY_POINTS))


def through_round_trip_s(network: TwoPort) -> float:
    """Return twice the through delay, or raise if the steps are too coarse to follow it."""
    low = _delay_band(network.frequency_hz)
    hz, through = network.frequency_hz[low], network.s21[low]
    one_way_s = delay_s(hz, through)
    # A delay that has lost whole turns between points gives itself away in the phase at DC.
    first = slice(FEWEST_POINTS)
    turns = np.sum(through[first] * np.exp(1j * TURN * hz[first] * one_way_s))
    if hz[0] < FEWEST_POINTS * (hz[1] - hz[0]) and abs(np.angle(turns)) > FOLDED_PHASE:
        raise Check.SWEEP.failed(
            f"the through phase does not extrapolate to zero at DC, so steps of "
            f"{format_frequency(hz[1] - hz[0])} are too coarse for this line, or the pair is "
            "crossed",
            "Measure with finer steps, and check the port order.",
        )
    return max(2 * one_way_s, 0.0)


def _too_lossy(network: TwoPort, round_trip_s: float) -> tuple[str, ...]:
    """On a harmonic grid a delay folds without trace, but the loss of the whole line remains."""
    hz = network.frequency_hz
    middle = int(np.searchsorted(hz, min(hz[-1], DELAY_BAND_HZ) / 4))
    near = slice(max(middle - 5, 0), middle + 5)
    kept = np.mean(np.abs(network.s21[near]) ** 2 + np.abs(network.s11[near]) ** 2)
    nepers, period_s = -np.log(kept + TINY) / 2, 1 / (hz[1] - hz[0])
    least, most = (np.pi * hz[middle] * tangent for tangent in LOSS_TANGENTS)
    if nepers < max(most * round_trip_s / 2, least * period_s):
        return ()
    return (
        f"its loss is high for a delay of {format_time(round_trip_s / 2)}. If the line's delay is "
        f"over {format_time(period_s)}, the profile is folded (aliased) and wrong. "
        "Measure with finer steps.",
    )


def round_trip_s(network: Sweep) -> float:
    """Return how far the line reaches, launches included: by its delay, or else by its echoes."""
    if isinstance(network, TwoPort):
        return through_round_trip_s(network)
    if network.ports != 1:
        raise InputError("an impedance needs a one-port, or a two-port with a through path.")
    low = _delay_band(network.frequency_hz)
    return envelope(network.frequency_hz[low], network.s[low, 0, 0]).round_trip_s


def trace_and_line(
    network: Sweep,
    reach_s: float,
    fixture_delay_s: float | None = None,
    rise_time_s: float | None = None,
    with_sharp: bool = False,
) -> tuple[Trace, Line]:
    """Return the trace at the first port, and the line in it. `reach_s` is from `round_trip_s`."""

    def seen_from(port: int) -> Trace:
        hz, reflection = network.frequency_hz, network.s[:, port, port]
        sharp = with_sharp and port == 0
        return step_response(hz, reflection, network.reference_ohm, reach_s, rise_time_s, sharp)

    trace = seen_from(0)
    if isinstance(network, TwoPort):
        far = seen_from(1) if fixture_delay_s is None else None
        trace = replace(trace, warnings=trace.warnings + _too_lossy(network, reach_s))
        return trace, through_line(trace, far, reach_s, fixture_delay_s)
    shown = replace(trace, sharp=None)
    # Loss can keep a total reflection from its full height until long after its echo.
    if abs(trace.rho[-1]) < HARD_RHO:
        shown = shown.until(1.2 * reach_s + 10 * trace.rise_time_s)
    shown = shown.thinned(MOST_LAYERS)
    return trace, reflected_line(shown, peel(shown), True, fixture_delay_s)


def zone_impedance(
    network: Sweep,
    fixture_delay_s: float | None = None,
    rise_time_s: float | None = None,
    zone: Zone | None = None,
    line_s: tuple[float, float] | None = None,
) -> ZoneImpedance:
    """Return the impedance of a checked `TwoPort` or a one-port, or raise with why there is none.

    `fixture_delay_s` is the one-way delay of both launches back to back. `line_s` states the
    round trips of the line's ends.
    """
    trace, line = trace_and_line(network, round_trip_s(network), fixture_delay_s, rise_time_s)
    line = Line(*line_s, "stated") if line_s else line
    if line.end == "none":
        raise no_end()
    result = measure_zone(trace, line, zone)
    return replace(result, warnings=trace.warnings + result.warnings)
