"""A line's impedance over a measurement zone, after IPC-TM-650 2.5.5.7."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from station.errors import InputError, MeasurementError
from station.rf.bandpass import envelope
from station.rf.harmonic import format_time, require_points
from station.rf.line_ends import SHORTEST_LINE_RISES, Line, reflected_line, through_line
from station.rf.network import Sweep, TwoPort
from station.rf.peeling import peel
from station.rf.phase import delay_s
from station.rf.step_response import USUAL_RISE_TIME_S, step_response
from station.rf.trace import Trace

# Multiple echoes shift a zone slowly, so their correction is peeled from this many layers at most.
ZONE_LAYERS = 200
# Ten thousand layers take a tenth of a second, and no screen shows more.
MOST_LAYERS = 20_000
# A zone whose extremes differ by this share of its mean holds more than one impedance.
UNEVEN_SHARE = 0.15


@dataclass(frozen=True)
class Zone:
    """The part of the line that is measured, in per cent of its length."""

    start_pct: float = 30.0
    stop_pct: float = 70.0

    def __post_init__(self) -> None:
        if not 0 <= self.start_pct < self.stop_pct <= 100:
            raise InputError(f"the zone {self} must run upwards, within 0 to 100 %.")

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


def measure_zone(trace: Trace, line: Line, zone: Zone = USUAL_ZONE) -> ZoneImpedance:
    """Return the mean and the extremes over the zone, corrected for multiple echoes."""
    length_s = line.stop_s - line.start_s
    if length_s < SHORTEST_LINE_RISES * trace.rise_time_s:
        if line.end in ("open", "short") and line.stop_s < 2 * trace.rise_time_s:
            raise MeasurementError(
                f"there is no line before the {line.end} at the reference plane. Reseat the "
                "probe and measure again, or sweep higher if the line is very short."
            )
        raise InputError(
            f"the line's round trip, {format_time(length_s)}, is too short for a rise time of "
            f"{format_time(trace.rise_time_s)}. Use a longer line, or a wider band and faster edge."
        )
    start_s, stop_s = (
        line.start_s + length_s * pct / 100 for pct in (zone.start_pct, zone.stop_pct)
    )
    if start_s < trace.time_s[0] or stop_s > trace.time_s[-1] + trace.step_s:
        raise InputError(
            f"the zone, {format_time(start_s)} to {format_time(stop_s)}, is not within the trace, "
            f"{format_time(trace.time_s[0])} to {format_time(trace.time_s[-1])}."
        )
    fine = trace.until(stop_s + trace.step_s)
    coarse = fine.thinned(ZONE_LAYERS)
    profile = peel(coarse)
    if profile.stopped_by:
        raise MeasurementError(
            f"the zone reaches beyond the {profile.stopped_by} at a round trip of about "
            f"{format_time(coarse.time_s[len(profile.time_s)])}, so it has no impedance."
        )
    time_s = np.linspace(start_s, stop_s, int((stop_s - start_s) / trace.step_s) + 2)
    correction = np.interp(time_s, coarse.time_s, profile.impedance_ohm / coarse.impedance_ohm)
    ohms = np.interp(time_s, fine.time_s, fine.impedance_ohm) * correction
    mean, lowest, highest = float(ohms.mean()), float(ohms.min()), float(ohms.max())

    warnings = []
    if line.end == "none":
        warnings.append(
            "no end of the line shows, so the zone is taken from what the trace covers. "
            "State the line's ends, or measure with its far end open."
        )
    if min(start_s - line.start_s, line.stop_s - stop_s) < trace.rise_time_s:
        warnings.append("the zone is within a rise time of the line's ends, which reach into it.")
    if highest - lowest > UNEVEN_SHARE * mean + 10 * mean * trace.noise:
        warnings.append(
            f"the zone runs from {lowest:.1f} to {highest:.1f} ohm, so its mean is not the "
            "impedance of one uniform line."
        )
    return ZoneImpedance(mean, lowest, highest, start_s, stop_s, trace.rise_time_s, tuple(warnings))


def through_round_trip_s(network: TwoPort) -> float:
    """Return twice the through delay, from the band that a usual edge occupies."""
    require_points(network.frequency_hz)
    low = network.frequency_hz <= network.start_hz + 0.5 / USUAL_RISE_TIME_S
    part = network.select(low) if low.sum() > len(low) / 10 + 2 else network
    return max(2 * delay_s(part.frequency_hz, part.transmission), 0.0)


def round_trip_s(network: Sweep) -> float:
    """Return how far the line reaches, launches included: by its delay, or else by its echoes."""
    if isinstance(network, TwoPort):
        return through_round_trip_s(network)
    if network.ports != 1:
        raise InputError("an impedance needs a one-port, or a two-port with a through path.")
    return envelope(network.frequency_hz, network.s[:, 0, 0]).round_trip_s


def trace_and_line(
    network: Sweep,
    reach_s: float,
    fixture_delay_s: float | None = None,
    rise_time_s: float | None = None,
) -> tuple[Trace, Line]:
    """Return the trace at the first port, and the line in it. `reach_s` is from `round_trip_s`."""

    def seen_from(port: int) -> Trace:
        reflection = network.s[:, port, port]
        return step_response(
            network.frequency_hz, reflection, network.reference_ohm, reach_s, rise_time_s
        )

    trace = seen_from(0)
    if isinstance(network, TwoPort):
        far = seen_from(1) if fixture_delay_s is None else None
        return trace, through_line(trace, far, reach_s, fixture_delay_s)
    shown = trace.until(1.2 * reach_s + 10 * trace.rise_time_s).thinned(MOST_LAYERS)
    return trace, reflected_line(shown, peel(shown), True, fixture_delay_s)


def zone_impedance(
    network: Sweep,
    fixture_delay_s: float | None = None,
    rise_time_s: float | None = None,
    zone: Zone = USUAL_ZONE,
) -> ZoneImpedance:
    """Return the impedance of a checked `TwoPort` or a one-port, or raise with why there is none.

    `fixture_delay_s` is the one-way delay of both launches back to back.
    """
    trace, line = trace_and_line(network, round_trip_s(network), fixture_delay_s, rise_time_s)
    if line.end == "none":
        raise MeasurementError(
            "no end of the line shows in the reflection, so its zone cannot be placed. "
            "Measure it with the far end open, or through to a second port."
        )
    result = measure_zone(trace, line, zone)
    return replace(result, warnings=trace.warnings + result.warnings)
