"""Dk and Df of a line's dielectric, or the line's effective values where there is no geometry."""

from dataclasses import dataclass
from math import pi

import numpy as np

from station.analysis.loss import LossAnalysis, names
from station.checklist import Check
from station.errors import MeasurementError, about
from station.rf.loss.length_checks import Plausible
from station.rf.loss.propagation import Propagation
from station.rf.materials.fit import MaterialFit, fit_bands, fit_material
from station.rf.materials.geometry import Geometry
from station.rf.networks.network import LOWEST_PAIR_OHM, Real
from station.units import DB_PER_NEPER, INCH_M, LIGHT_M_PER_S, format_frequency

# Doubts, as shares of the value. The first is worth a warning: it is about a laminate's own
# tolerance. Beyond the second there is no value.
DK_DOUBTS, DF_DOUBTS = (0.015, 0.05), (0.15, 0.5)
# The model's miss at a frequency is averaged over the bands within this ratio, to pass ripple by.
NEAR_RATIO = 1.5
# A copper loss beyond these multiples of the stated one is not tolerance, but a wrong statement.
COPPER_FACTORS = (0.6, 1.5)
# Air, less the error of a short line.
LEAST_DK = 0.95


@dataclass(frozen=True)
class MaterialPoint:
    """The values at one frequency. One that the measurement cannot give is None."""

    frequency_hz: float
    dk: float | None
    df: float | None
    copper_db_per_in: float | None = None
    dielectric_db_per_in: float | None = None
    warning: str | None = None
    df_interval: float | None = None
    """The half-width of a 95 % interval, from the loss's and from the fit of the dielectric."""


@dataclass(frozen=True, eq=False)
class MaterialAnalysis:
    loss: LossAnalysis
    geometry: Geometry | None
    fit: MaterialFit | None
    """None without a geometry, and where a warning says why nothing could be fitted."""
    warnings: tuple[str, ...]
    """Those of the material alone. The loss analysis keeps its own."""

    @property
    def effective(self) -> bool:
        """Whether the values are those of the whole line, with its copper and any air."""
        return self.geometry is None

    def at(self, frequency_hz: float) -> MaterialPoint:
        point = self._at(frequency_hz)
        if self.loss.method == "raw" and (point.dk or 0) > Plausible().high:
            warning = (
                f"No Dk or Df at {format_frequency(frequency_hz)}: no laminate is this slow, so "
                "much of the delay is the fixture's."
            )
            return MaterialPoint(frequency_hz, None, None, warning=warning)
        return point

    def _at(self, frequency_hz: float) -> MaterialPoint:
        curve, at = self.loss.curve, format_frequency(frequency_hz)
        loss_db_per_in = curve.loss_db_per_in(frequency_hz)
        if loss_db_per_in is None:
            # A line with too little loss to measure anywhere still has its delay.
            delay_only = self.effective and curve.usable_to_hz is None
            dk = curve.eps_eff(frequency_hz) if delay_only else None
            lacking = "Dk or Df" if dk is None else "Df"
            warning = f"No {lacking} at {at}: {self.loss.why_unusable(frequency_hz)}."
            return MaterialPoint(frequency_hz, dk, None, warning=warning)
        if self.effective:
            return self._effective_at(frequency_hz, loss_db_per_in)
        if self.fit is None:
            warning = f"No Dk or Df at {at}: no dielectric was fitted."
            return MaterialPoint(frequency_hz, None, None, warning=warning)
        return _fitted_at(self.fit, frequency_hz, loss_db_per_in, curve.interval_at(frequency_hz))

    def _effective_at(self, frequency_hz: float, loss_db_per_in: float) -> MaterialPoint:
        """With -(γc/ω)² = Dk (1 - j Df), Df is 2αβ / (β² - α²)."""
        dk = self.loss.curve.eps_eff(frequency_hz)
        if dk is None or dk <= 0:
            warning = f"No Dk or Df at {format_frequency(frequency_hz)}: the phase is too noisy."
            return MaterialPoint(frequency_hz, None, None, warning=warning)
        alpha = loss_db_per_in / (DB_PER_NEPER * INCH_M) * LIGHT_M_PER_S / (2 * pi * frequency_hz)
        df = 2 * alpha * (dk + alpha**2) ** 0.5 / dk
        share = self.loss.curve.interval_at(frequency_hz) / loss_db_per_in
        return MaterialPoint(frequency_hz, dk, df, df_interval=share * df)


def analyze_material(loss: LossAnalysis, geometry: Geometry | None = None) -> MaterialAnalysis:
    """Fit the dielectric. Raise `InputError` if the geometry cannot describe what was measured."""
    warnings = []
    if loss.method == "raw":
        warnings.append(
            "With the fixture left in, Dk and Df are too high by an unknown amount. "
            "Give a second length or a prober to remove it."
        )
    if geometry is None:
        loss.checklist.note(
            "These are effective values of the whole line: Dk includes any air and the copper's "
            "inductance, and Df the copper's loss. For the dielectric alone, give a geometry."
        )
        return MaterialAnalysis(loss, None, None, tuple(warnings))
    with about(names(loss.coupons)):
        warnings += geometry.cautions(_differential(loss))
    try:
        bands = _usable_bands(loss, geometry)
        fit = fit_material(bands, geometry.section, geometry.copper)
        if fit.dielectric.dk < LEAST_DK:
            raise Check.SIGNAL.failed(
                f"this geometry would need a Dk of {fit.dielectric.dk:.2f}",
                "Check the geometry and the lengths.",
            )
    except MeasurementError as error:
        warnings.append(f"No dielectric was fitted: {error}")
        return MaterialAnalysis(loss, geometry, None, tuple(warnings))
    if not COPPER_FACTORS[0] <= fit.copper_factor <= COPPER_FACTORS[1]:
        warnings.append(
            f"The copper's loss fits as {fit.copper_factor:.2f} times that of the stated copper. "
            "Check the dimensions, the conductivity and the roughness."
        )
    if fit.smooth and fit.roughness_m is not None:
        loss.checklist.note(
            f"No roughness was given. The shape of the loss suggests {fit.roughness_m * 1e6:.1f} "
            f"um rms. Smooth copper would give Dk {fit.smooth.dk:.2f} and Df {fit.smooth.df:.4f} "
            f"at {format_frequency(fit.smooth.reference_hz)}."
        )
    return MaterialAnalysis(loss, geometry, fit, tuple(warnings))


def _differential(loss: LossAnalysis) -> bool:
    return any(
        coupon.measured.network.differential
        or coupon.measured.measurement.sweep.reference_ohm >= LOWEST_PAIR_OHM
        for coupon in loss.coupons
    )


def _usable_bands(loss: LossAnalysis, geometry: Geometry) -> Propagation:
    if loss.curve.usable_to_hz is None:
        raise Check.SIGNAL.failed(
            "the loss is smaller than the noise and ripple", "Use longer coupons."
        )
    start_hz = geometry.copper.skin_effect_from_hz(geometry.section.metal_m)
    return fit_bands(loss.curve.propagation, start_hz, loss.curve.usable_to_hz)


def _fitted_at(
    fit: MaterialFit, frequency_hz: float, loss_db_per_in: float, interval_db_per_in: float
) -> MaterialPoint:
    model = fit.dielectric.at(frequency_hz)
    distance = np.abs(np.log(fit.frequency_hz / frequency_hz))
    if frequency_hz * NEAR_RATIO < fit.frequency_hz[0]:
        warning = (
            f"No Dk or Df at {format_frequency(frequency_hz)}: the fitted band starts at "
            f"{format_frequency(fit.frequency_hz[0])}."
        )
        return MaterialPoint(frequency_hz, None, None, warning=warning)
    near = distance <= max(np.log(NEAR_RATIO), distance.min())

    def miss(values: Real) -> float:
        return abs(float(np.mean(values[near])))

    df_error = float(np.hypot(fit.df_uncertainty, miss(fit.df_miss)))
    dk, dk_note = _judged("Dk", frequency_hz, model.dk, miss(fit.dk_miss) / model.dk)
    df, df_note = _judged("Df", frequency_hz, model.df, df_error / max(model.df, 1e-12))
    notes = " ".join(note for note in (dk_note, df_note) if note) or None
    if df is None:
        return MaterialPoint(frequency_hz, dk, None, warning=notes)
    copper = loss_db_per_in * float(np.interp(frequency_hz, fit.frequency_hz, fit.copper_share))
    dielectric = loss_db_per_in - copper
    # An error in the loss lands on the dielectric's share of it.
    interval = float(np.hypot(df_error, df * interval_db_per_in / dielectric))
    return MaterialPoint(frequency_hz, dk, df, copper, dielectric, notes, interval)


def _judged(
    name: str, frequency_hz: float, value: float, doubt: float
) -> tuple[float | None, str | None]:
    worth_a_warning, too_much = DK_DOUBTS if name == "Dk" else DF_DOUBTS
    at = format_frequency(frequency_hz)
    advice = "Give or check the geometry and the roughness, or measure longer coupons."
    if not doubt <= too_much:
        return None, (f"No {name} at {at}: it is uncertain by over {100 * too_much:g} %. {advice}")
    if doubt > worth_a_warning:
        return value, f"{name} at {at} is uncertain by {100 * doubt:.2g} %. {advice}"
    return value, None
