"""A cable's faults and its values, from a one-, two- or four-port measurement."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from station.analysis.cable_checks import CheckedCable, check_connected, checked_cable
from station.analysis.cable_faults import SLOW_M_PER_S, Located, Stated, in_broken, in_whole
from station.analysis.cable_one_port import in_one_port
from station.analysis.connector import without_connectors
from station.analysis.fixture import Fixture
from station.analysis.measurement import Measurement
from station.errors import InputError, about
from station.rf.channels.cable_metrics import (
    DecibelCurve,
    loss_curve,
    loss_deviation,
    mode_conversion,
    skew_s,
)
from station.rf.faults.breaks import HardEcho, strongest_echo
from station.rf.faults.grid import FEWEST_POINTS, check_range, uniform
from station.rf.faults.resistance import ResistanceProfile, resistance_profile
from station.rf.faults.results import EchoCurve, Fault, FaultSearch, Scale, Sensitivity
from station.rf.fixtures.bisection import Bisection
from station.rf.networks.network import Sweep, decibels
from station.rf.networks.phase import delay_s
from station.rf.networks.ports import Thru
from station.rf.networks.spans import Span
from station.units import LIGHT_M_PER_S, format_frequency

# Searching less of the band than this share is worth a warning.
NOTICEABLE_CUT = 0.95
# Little flexible cable loses less than this at 1 GHz: 10 mm foam coax, and a pair of 22 AWG.
LEAST_COAX_DB_PER_M, LEAST_PAIR_DB_PER_M = 0.1, 0.4


@dataclass(frozen=True, eq=False)
class CableMetrics:
    """Without the connectors where they were removed, but for the skew and the mode conversion.

    A value that the measurement cannot give is None.
    """

    return_loss: DecibelCurve
    """The worse of the two ends."""
    insertion_loss: DecibelCurve | None = None
    loss_deviation: DecibelCurve | None = None
    mode_conversion: DecibelCurve | None = None
    delay_s: float | None = None
    skew_s: float | None = None
    length_m: float | None = None
    """From the delay and the stated velocity factor."""
    velocity_factor: float | None = None
    """From the delay and the stated length."""


@dataclass(frozen=True, eq=False)
class CableAnalysis:
    faults: tuple[Fault, ...]
    sensitivity: Sensitivity | None
    """None where only an open, a short or a gross fault could have shown."""
    blind: str | None
    """Why, and what to do, if that is so of a cable in which nothing was found."""
    metrics: CableMetrics
    scale: Scale | None
    far_end: Literal["open"] | None
    """Of a one-port whose open is at the stated length, and so is not a fault."""
    thru: Thru
    bisection: Bisection | None
    echoes: tuple[EchoCurve, ...]
    resistance_profile: ResistanceProfile | None
    warnings: tuple[str, ...]
    """They leave out `blind`, which matters only to those who look for faults."""

    @property
    def examined_m(self) -> tuple[float, float] | None:
        """The stretch for which `sensitivity` holds. Opens and shorts are found anywhere."""
        seen, scale = self.sensitivity, self.scale
        if seen is None or scale is None:
            return None
        return scale.position_m(seen.start_s), scale.position_m(seen.stop_s)


def analyze_cable(
    measurement: Measurement,
    length_m: float | None = None,
    velocity_factor: float | None = None,
    fixture: Fixture | None = None,
    bisection: Bisection = "auto",
    fault_width_m: float | None = None,
) -> CableAnalysis:
    """Find a cable's faults and measure it. A broken cable is a result, not an error."""
    if velocity_factor is not None and not 0 < velocity_factor <= 1:
        raise InputError(f"a velocity factor of {velocity_factor:g} is not between 0 and 1.")
    if any(size is not None and not 0 < size < np.inf for size in (length_m, fault_width_m)):
        raise InputError("a length or a width must be greater than zero.")
    stated = Stated.of(length_m, velocity_factor)
    name, checklist = measurement.file.name, measurement.checklist
    with about(name):
        cable = checked_cable(measurement)
        warnings = [*measurement.warnings, *(f"{name}: {text}" for text in cable.doubts.warnings)]
        bare, doubtful_hz = cable.network, cable.doubts.spans_hz
        removal = fixture and without_connectors(bare, cable.differential, fixture, bisection)
        if removal:
            bare, doubtful_hz = removal.sweep, doubtful_hz + removal.doubtful_hz
            warnings += removal.warnings
            checklist.note(*removal.notes)
        even = _even(bare, cable, stated)
        if even.stop_hz < NOTICEABLE_CUT * bare.stop_hz:
            checklist.note(
                f"The fault search used the sweep only up to {format_frequency(even.stop_hz)}. "
                "Above that, the steps are too coarse."
            )
        removed_s = removal.round_trip_s if removal else None
        located = _locate(measurement, cable, even, stated, removed_s)
        metrics = _metrics(measurement, cable, bare, doubtful_hz, stated, located)

    search, speed = located.search.concluded(), located.speed_m_per_s
    scale = Scale(speed, _longest_m(located, stated)) if speed else None
    warnings += search.warnings
    checklist.note(*search.notes)
    if not removal and any(fault.kind not in ("open", "short") for fault in search.faults):
        checklist.note("The connectors were not removed, so their loss and delay are included.")
    if search.faults and scale is None:
        either = "length or its " if length_m is None and located.round_trip_s else ""
        warnings.append(f"To get fault positions, give the cable's {either}velocity factor.")
    if length_m is None and (folding := _folding(even, cable, stated, search, metrics.delay_s)):
        warnings.append(folding)
    profile = None
    # Where port 1 had no room for a search, a break follows, and the profile would be of nothing.
    if speed and search.curves and search.curves[0].port == 1:
        reach_s = float(search.curves[0].round_trip_s.max())
        profile = resistance_profile(
            even.frequency_hz, even.s[:, 0, 0], even.reference_ohm, reach_s, speed
        )
    return CableAnalysis(
        faults=tuple(f.placed(scale, fault_width_m) if scale else f for f in search.faults),
        sensitivity=search.sensitivity,
        blind=None if search.faults or search.sensitivity else _blind(even),
        metrics=metrics,
        scale=scale,
        far_end=located.far_end,
        thru=cable.thru,
        bisection=removal.method if removal else None,
        echoes=search.curves,
        resistance_profile=profile,
        warnings=tuple(warnings),
    )


def _even(sweep: Sweep, cable: CheckedCable, stated: Stated) -> Sweep:
    """Return the uniform sweep to search, unless the cable is too long for its step."""
    likely_s = stated.likely_round_trip_s
    whole = sweep.ports == 2 and not cable.broken
    even = uniform(sweep, 2 * delay_s(sweep.frequency_hz, sweep.s[:, 1, 0]) if whole else likely_s)
    if likely_s and stated.length_m:
        # A through path gives the true round trip later, unless even light would fold over.
        least_s = 2 * stated.length_m / LIGHT_M_PER_S if whole else likely_s
        check_range(even.frequency_hz, least_s)
    return even


def _locate(
    measurement: Measurement,
    cable: CheckedCable,
    even: Sweep,
    stated: Stated,
    removed_s: float | None,
) -> Located:
    if even.ports == 1:
        with_connector = uniform(cable.network, stated.likely_round_trip_s)
        return in_one_port(even, with_connector, stated, removed_s)
    if not cable.broken:
        return in_whole(even, stated, removed_s, cable.both_ends, measurement.checklist)
    breaks = _breaks(measurement, cable, even, stated, removed_s)
    return in_broken(even, breaks, cable.broken_leg, stated, removed_s)


def _breaks(
    measurement: Measurement,
    cable: CheckedCable,
    even: Sweep,
    stated: Stated,
    removed_s: float | None,
) -> list[HardEcho]:
    """Return the open or short that each measured end sees.

    A break in one leg shows best in that leg, and is placed by the differential mode's speed.
    """
    path = cable.thru.paths[cable.broken_leg == "negative"]
    raw = uniform(
        measurement.sweep if cable.broken_leg else cable.network, stated.likely_round_trip_s
    )
    breaks: list[HardEcho] = []
    for end, port in enumerate(path if cable.both_ends else path[:1]):
        index = port - 1 if cable.broken_leg else end
        measured = strongest_echo(raw.frequency_hz, raw.s[:, index, index])
        check_connected(measured, port, removed_s)
        echo = strongest_echo(even.frequency_hz, even.s[:, end, end])
        expected_s = measured.round_trip_s - (removed_s or 0.0)
        if echo.kind != measured.kind or abs(echo.round_trip_s - expected_s) > 0.2 * expected_s:
            echo = replace(
                measured,
                round_trip_s=expected_s,
                path=replace(measured.path, round_trip_s=expected_s),
            )
        breaks.append(echo)
    return breaks


def _longest_m(located: Located, stated: Stated) -> float:
    """Return the stated length, unless the cable is plainly longer."""
    times_s = [located.round_trip_s or 0.0, *(f.round_trip_s for f in located.search.faults)]
    return stated.length_m if stated.length_m and max(times_s) <= stated.most_s else np.inf


def _blind(sweep: Sweep) -> str:
    return (
        f"A sweep from {format_frequency(sweep.start_hz)} to {format_frequency(sweep.stop_hz)} "
        "shows no break, but could not have shown a smaller fault: the cable's ends, its loss or "
        "the noise would hide it. Measure a wider band with more averaging, or remove the "
        "connectors with a LUT entry."
    )


def _folding(
    sweep: Sweep, cable: CheckedCable, stated: Stated, search: FaultSearch, delay_s: float | None
) -> str | None:
    """Warn if the wave may have taken 1 / step longer than it seems, which a sweep cannot show.

    That is ruled out where more of it is left than the best cable would leave after so long.
    """
    hz, speed = sweep.frequency_hz, stated.speed_m_per_s or SLOW_M_PER_S
    range_s = 1 / float(hz[1] - hz[0])
    if sweep.ports == 2 and not cable.broken:
        wave, time_s = sweep.s[:, 1, 0], delay_s or 0.0
    elif search.faults:
        wave, time_s = sweep.s[:, 0, 0], search.faults[0].round_trip_s
    else:
        return None
    db_per_m = LEAST_PAIR_DB_PER_M if sweep.reference_ohm > 75 else LEAST_COAX_DB_PER_M
    spare_db = -decibels(wave) - db_per_m * np.sqrt(hz / 1e9) * speed * (time_s + range_s)
    # Higher up, the connectors lose and reflect more than the cable does.
    if np.median(spare_db[: max(len(hz) // 8, FEWEST_POINTS)]) < 0:
        return None
    return (
        f"This sweep's step is too coarse for lengths beyond {speed * range_s / 2:.3g} m: a longer "
        "cable would read as a shorter one. Give the length so that this can be checked, or "
        "measure more points."
    )


def _metrics(
    measurement: Measurement,
    cable: CheckedCable,
    bare: Sweep,
    doubtful_hz: tuple[Span, ...],
    stated: Stated,
    located: Located,
) -> CableMetrics:
    hz = bare.frequency_hz
    reflections = (bare.s[:, port, port] for port in range(2 if cable.both_ends else 1))
    metrics = CableMetrics(loss_curve(hz, *reflections, doubtful_hz=doubtful_hz))
    delay = located.round_trip_s and located.round_trip_s / 2
    if bare.ports == 2:
        loss = loss_curve(hz, bare.s[:, 1, 0], doubtful_hz=doubtful_hz)
        metrics = replace(metrics, insertion_loss=loss)
        if not cable.broken:
            delay = delay_s(hz, bare.s[:, 1, 0])
            with suppress(InputError):
                metrics = replace(metrics, loss_deviation=loss_deviation(loss))
    if cable.differential:
        four = measurement.sweep.renormalized(bare.reference_ohm / 2)
        metrics = replace(
            metrics,
            mode_conversion=mode_conversion(four, cable.thru, cable.doubts.spans_hz),
            skew_s=None if cable.broken else skew_s(four, cable.thru),
        )
    if not delay or delay <= 0:
        return metrics
    return replace(
        metrics,
        delay_s=delay,
        length_m=stated.speed_m_per_s and stated.speed_m_per_s * delay,
        velocity_factor=stated.length_m and stated.length_m / delay / LIGHT_M_PER_S,
    )
