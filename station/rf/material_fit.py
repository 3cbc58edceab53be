"""The fit of a wideband Debye dielectric to a line's γ, with the copper's share taken out.

Dk comes from the phase. Df and a factor on the copper's surface impedance come from the loss,
where they differ in shape: f against √f. The phase is kept out of those two, because a slight error
in a line model's dispersion would outweigh the loss.
"""

from dataclasses import dataclass

import numpy as np

from station.errors import MeasurementError
from station.rf.copper import Copper
from station.rf.dielectric import WidebandDebye
from station.rf.lines import Section
from station.rf.network import Complex, Real
from station.rf.propagation import Propagation
from station.units import LIGHT_M_PER_S, format_frequency

# The sweep is averaged into this many bands of equal ratio, over at most this ratio of frequency.
# Lower down a coupon is too short to show its loss.
BANDS, WIDEST_RATIO = 36, 50.0
FEWEST_BANDS = 5
# Ripple and model error span several bands, so all of them count as this many independent ones.
INDEPENDENT_BANDS = 6
# Line models, etching and foil leave the copper's loss uncertain by about this share (1σ). The fit
# leaves the stated copper only as far as the data outweigh that.
COPPER_PRIOR = 0.25
# A band's error, as a share of its loss, is never taken as less than this.
LEAST_ERROR = 1e-3
# Errors of calibration do not shrink with the loss. They add this share of the median loss.
FIXED_ERROR = 0.5
# The planar models divide by Dk - 1.
LEAST_MODEL_DK = 1.001
MOST_PASSES, SETTLED = 12, 1e-5
# The imaginary step that gives the slope of ε_eff in the same call as its value.
_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class MaterialFit:
    dielectric: WidebandDebye
    df_uncertainty: float
    """2σ at the reference frequency, from the scatter and the copper. Roughness is as stated."""
    copper_factor: float
    """The fitted surface impedance, as a multiple of the stated copper's."""
    frequency_hz: Real
    copper_share: Real
    """Of the modelled loss, in each band."""
    dk_miss: Real
    """What each band alone would add to the model's Dk."""
    df_miss: Real
    """What each band alone would add to the model's Df."""


def fit_bands(propagation: Propagation, start_hz: float, stop_hz: float) -> Propagation:
    """Average γ into a few dozen bands between two frequencies, which evens out noise."""
    hz = propagation.frequency_hz
    start_hz = max(start_hz, hz[0], stop_hz / WIDEST_RATIO)
    inside = (hz >= start_hz) & (hz <= stop_hz)
    if inside.sum() >= FEWEST_BANDS:
        hz, gamma_per_m = hz[inside], propagation.gamma_per_m[inside]
        edges_hz = np.geomspace(hz[0], hz[-1], BANDS, endpoint=False)
        firsts = np.unique(np.searchsorted(hz, edges_hz))
        counts = np.diff(firsts, append=len(hz))
        if len(firsts) >= FEWEST_BANDS:
            means: Complex = np.add.reduceat(gamma_per_m, firsts) / counts.astype(complex)
            return Propagation(np.add.reduceat(hz, firsts) / counts, means)
    raise MeasurementError(
        f"the fit needs points above {format_frequency(start_hz)}, where the current keeps to the "
        f"copper's skin, and too few are usable (the band ends at {format_frequency(stop_hz)})"
    )


def fit_material(bands: Propagation, section: Section, copper: Copper) -> MaterialFit:
    """Fit by Newton's method on the index n = γc / jω, whose imaginary part is minus the loss."""
    hz = bands.frequency_hz
    measured = bands.gamma_per_m * LIGHT_M_PER_S / (2j * np.pi * hz)
    copper_term = section.copper_term(hz, copper)
    relaxation = WidebandDebye(1, 0).relaxation(hz)
    loss = np.abs(bands.gamma_per_m.real)
    loss_weights = hz / (loss + FIXED_ERROR * np.median(loss))
    loss_weights /= np.median(loss_weights * np.abs(measured.imag))
    phase_weights = np.sqrt(hz)

    dk, df, factor = float(np.median(measured.real)) ** 2, 0.0, 1.0
    for _ in range(MOST_PASSES):
        permittivity = WidebandDebye(dk, df).permittivity(hz)
        effective, filling = _effective(section, hz, permittivity)
        index = np.sqrt(effective * (1 + factor * copper_term))
        by_permittivity = filling * index / (2 * effective)
        by_dk, by_df = by_permittivity * permittivity / dk, by_permittivity * dk * relaxation
        by_factor = effective * copper_term / (2 * index)
        miss = measured - index

        slopes = np.stack([by_df.imag, by_factor.imag], axis=1) * loss_weights[:, None]
        df_step, factor_step, df_sigma = _loss_step(slopes, miss.imag * loss_weights, factor)
        left = miss - by_df * df_step - by_factor * factor_step
        dk_step = float(np.average(left.real / by_dk.real, weights=phase_weights))
        dk, df, factor = dk + dk_step, df + df_step, factor + factor_step
        if not (np.isfinite(dk + df + factor) and dk > 0):
            break
        if max(abs(dk_step) / dk, abs(df_step), abs(factor_step) / 100) < SETTLED:
            return MaterialFit(
                WidebandDebye(dk, df),
                2 * df_sigma,
                factor,
                hz,
                factor * by_factor.imag / index.imag,
                miss.real / by_dk.real,
                miss.imag / by_df.imag,
            )
    raise MeasurementError("no dielectric gives this loss and delay in the stated geometry")


def _effective(section: Section, frequency_hz: Real, permittivity: Complex) -> tuple[Complex, Real]:
    """Return ε_eff and its slope, the filling factor. It is all but straight in ε."""
    near = np.maximum(permittivity.real, LEAST_MODEL_DK)
    stepped = section.effective_permittivity(frequency_hz, near - 1j * _STEP)
    filling = -stepped.imag / _STEP
    return np.asarray(stepped.real + filling * (permittivity - near), dtype=complex), filling


def _loss_step(slopes: Real, miss: Real, factor: float) -> tuple[float, float, float]:
    """Return the steps in Df and in the copper's factor, and the σ of Df."""
    scatter = miss - slopes @ np.linalg.lstsq(slopes, miss)[0]
    variance = max(float(np.mean(scatter**2)), LEAST_ERROR**2) * len(miss) / INDEPENDENT_BANDS
    prior = np.array([0, COPPER_PRIOR**-2])
    covariance = np.linalg.inv(slopes.T @ slopes / variance + np.diag(prior))
    df_step, factor_step = covariance @ (slopes.T @ miss / variance + prior * (1 - factor))
    return float(df_step), float(factor_step), float(np.sqrt(covariance[0, 0]))
