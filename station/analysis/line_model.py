"""A line's circuit parameters from one sweep, with what is doubtful about them."""

from dataclasses import dataclass

import numpy as np

from station.analysis.measurement import Measurement, checked_two_port, examine
from station.checklist import Check
from station.errors import InputError, about
from station.names import some_of
from station.rf.networks.network import Mask, Real, nonzero
from station.rf.networks.resample import FEWEST_POINTS
from station.rf.networks.spans import Span, within
from station.rf.tdr.impedance import through_round_trip_s
from station.rf.tdr.line_model import (
    DETERMINED_SHARE,
    LineFit,
    LineModel,
    fit_impedance,
    fit_two_port,
)
from station.units import LIGHT_M_PER_S, format_frequency, format_length

# A calibration leaves errors of about 0.01. A larger misfit is the model's, or the launches'.
POOR_MISFIT, NO_FIT = 0.02, 0.25
# No line is faster than light, and none on a board is as slow as this.
VELOCITY_FACTORS = (0.1, 1.02)


@dataclass(frozen=True, eq=False)
class LineModelAnalysis:
    fit: LineFit
    warnings: tuple[str, ...]


def _fit_reflection(
    measurement: Measurement, model: LineModel, velocity_factor: float | None, fitted: Mask
) -> LineFit:
    if velocity_factor is None or velocity_factor > 1:
        raise InputError(
            "a reflection gives only the ratios of r, l and c. Give the line's --velocity-factor "
            "(at most 1), or measure through the line and give its --length."
        )
    measurement.require_reflection()
    sweep = measurement.sweep.select(fitted)
    reflection = sweep.s[:, 0, 0]
    impedance_ohm = sweep.reference_ohm * (1 + reflection) / nonzero(1 - reflection)
    delay_s_per_m = 1 / (velocity_factor * LIGHT_M_PER_S)
    return fit_impedance(
        model, sweep.frequency_hz, impedance_ohm, delay_s_per_m, sweep.reference_ohm
    )


def _points_to_fit(hz: Real, doubtful_hz: tuple[Span, ...], up_to_hz: float | None) -> Mask:
    wanted = hz <= (up_to_hz or np.inf)
    if wanted.sum() < FEWEST_POINTS < len(hz):
        raise InputError(
            f"has too few points below --up-to. Give {format_frequency(hz[FEWEST_POINTS])} or more."
        )
    return wanted & ~within(hz, doubtful_hz)


def analyze_line_model(
    measurement: Measurement,
    model: LineModel,
    length_m: float | None = None,
    velocity_factor: float | None = None,
    up_to_hz: float | None = None,
) -> LineModelAnalysis:
    """Fit a through measurement of known length, or the reflection of a line with no far echo."""
    name, hz = measurement.file.name, measurement.sweep.frequency_hz
    if measurement.sweep.ports == 1:
        with about(name):
            doubts = examine(measurement).doubts
            fitted = _points_to_fit(hz, doubts.spans_hz, up_to_hz)
            fit = _fit_reflection(measurement, model, velocity_factor, fitted)
        warnings = [*measurement.warnings, *(f"{name}: {text}" for text in doubts.warnings)]
    else:
        checked = checked_two_port(measurement)
        warnings = list(checked.warnings)
        with about(name):
            if length_m is None:
                raise InputError("parameters per metre need the line's --length.")
            measurement.require_reflection()
            network = checked.network.select(_points_to_fit(hz, checked.doubtful_hz, up_to_hz))
            light_s = 2 * length_m / LIGHT_M_PER_S
            slowest, fastest = VELOCITY_FACTORS
            with measurement.checklist.item():
                if not light_s / fastest < through_round_trip_s(network) < light_s / slowest:
                    finding = f"its delay does not fit a length of {format_length(length_m)}"
                    raise Check.LENGTH.failed(finding, "Check the length.")
            fit = fit_two_port(model, network, length_m)
    finding = (
        f"{name}: the model misses the S-parameters by {fit.misfit:.3f} rms, so the parameters may "
        "be off by more than their standard errors"
    )
    advice = "The model is one uniform line. Remove any launches, or narrow the band with --up-to."
    if fit.misfit > NO_FIT:
        with measurement.checklist.item():
            raise Check.UNIFORMITY.failed(finding, advice)
    elif fit.misfit > POOR_MISFIT:
        warnings.append(f"{finding}. {advice}")
    if loose := [estimate.name for estimate in fit.estimates if not estimate.determined]:
        within_pct = f"{100 * DETERMINED_SHARE:g} %"
        warnings.append(
            f"{name}: the data do not determine {some_of(loose)} to within {within_pct}. "
            "Measure a wider band, or a longer line."
        )
    return LineModelAnalysis(fit, tuple(warnings))
