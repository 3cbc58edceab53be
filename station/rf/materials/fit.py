"""The fit of a wideband Debye dielectric to a line's γ, with the copper's share taken out.

Dk comes from the phase. Df and a factor on the copper's surface impedance come from the loss,
where they differ in shape: f against √f. The phase is kept out of those two, because a slight error
in a line model's dispersion would outweigh the loss.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from station.checklist import Check
from station.rf.loss.propagation import Propagation
from station.rf.materials.copper import Copper, roughness_factor
from station.rf.materials.cross_sections import Section
from station.rf.materials.dielectric import WidebandDebye
from station.rf.networks.network import Complex, Real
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
# The candidates for a roughness that is not stated, from rolled foil to standard electrodeposited.
# Steps of 4 % move the Df of a narrow stripline by about 0.0002.
ROUGHNESSES_M = np.append(0, np.geomspace(0.05e-6, 3e-6, 105))
# Over this share of Dk, ε_eff is straight within 1e-5, so the line model need not be asked again.
STRAIGHT = 0.02
# The planar models divide by Dk - 1.
LEAST_MODEL_DK = 1.001
MOST_PASSES, SETTLED = 12, 1e-5
# The imaginary step that gives the slope of ε_eff in the same call as its value.
_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class MaterialFit:
    dielectric: WidebandDebye
    df_uncertainty: float
    """2σ at the reference frequency, from the scatter and from what is unknown of the copper."""
    copper_factor: float
    """The fitted surface impedance, as a multiple of the stated copper's."""
    frequency_hz: Real
    copper_share: Real
    """Of the modelled loss, in each band."""
    dk_miss: Real
    """What each band alone would add to the model's Dk."""
    df_miss: Real
    """What each band alone would add to the model's Df."""
    roughness_m: float | None = None
    """Where none was stated: the mean of the candidates, by their likelihood."""
    smooth: WidebandDebye | None = None
    """Where no roughness was stated: the dielectric that smooth copper would give."""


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
    raise Check.SWEEP.failed(
        f"the fit needs points above {format_frequency(start_hz)}, where the skin effect applies, "
        f"but too few are usable (the band ends at {format_frequency(stop_hz)})",
        "Measure a wider band.",
    )


def fit_material(bands: Propagation, section: Section, copper: Copper) -> MaterialFit:
    """Fit the dielectric. A roughness that is not stated is weighed from the shape of the loss."""
    hz = bands.frequency_hz
    stated = _solve(bands, section, section.copper_term(hz, copper), None)
    if copper.roughness_m is not None:
        return stated.fit

    # Roughness adds a loss that rises almost as a dielectric's does, and the data seldom single out
    # one value. So each candidate counts by its likelihood, and their spread joins the uncertainty.
    ratios = roughness_factor(ROUGHNESSES_M[:, None] / copper.skin_depth_m(hz))
    by_factor = (stated.by_factor * ratios).imag * stated.weights
    copper_loss = stated.fit.copper_factor * stated.by_factor.imag * stated.weights
    # No laminate is exactly Debye, and no line model exact. So a Df that drifts steadily with
    # frequency is projected out, and counts as evidence for no candidate.
    drift = stated.by_df * (hz - np.average(hz, weights=stated.by_df**2))
    steady = np.eye(len(hz)) - np.outer(drift, drift) / (drift @ drift)
    trials = _split_loss(stated.by_df, by_factor @ steady, steady @ (stated.miss + copper_loss))
    likelihood = np.exp((trials.cost.min() - trials.cost) / 2)
    likelihood /= likelihood.sum()
    blended = section.copper_term(hz, copper) * (likelihood @ ratios)
    fit = _solve(bands, section, blended, stated.fit.dielectric).fit
    df_spread = np.sqrt(likelihood @ (trials.df_step - likelihood @ trials.df_step) ** 2)
    return replace(
        fit,
        df_uncertainty=float(np.hypot(fit.df_uncertainty, 2 * df_spread)),
        smooth=stated.fit.dielectric,
        roughness_m=float(likelihood @ ROUGHNESSES_M),
    )


@dataclass(frozen=True, eq=False)
class _Solution:
    """A fit, and the loss problem as linearised there. `by_df` and `miss` are weighted."""

    fit: MaterialFit
    weights: Real
    by_df: Real
    by_factor: Complex
    miss: Real


def _solve(
    bands: Propagation, section: Section, copper_term: Complex, start: WidebandDebye | None
) -> _Solution:
    """Use Newton's method on the index n = γc / jω, whose imaginary part is minus the loss."""
    hz = bands.frequency_hz
    measured = bands.gamma_per_m * LIGHT_M_PER_S / (2j * np.pi * hz)
    relaxation = WidebandDebye(1, 0).relaxation(hz)
    loss = np.abs(bands.gamma_per_m.real)
    weights = hz / (loss + FIXED_ERROR * np.median(loss))
    weights /= np.median(weights * np.abs(measured.imag))

    start = start or WidebandDebye(float(np.median(measured.real)) ** 2, 0)
    dk, df, factor = start.dk, start.df, 1.0
    tangent = None
    for _ in range(MOST_PASSES):
        permittivity = dk * (1 + df * relaxation)
        if tangent is None or np.abs(permittivity.real / tangent.dk - 1).max() > STRAIGHT:
            tangent = _Tangent.of(section, hz, permittivity.real)
        effective = tangent.effective + tangent.filling * (permittivity - tangent.dk)
        index = np.sqrt(effective * (1 + factor * copper_term))
        by_permittivity = tangent.filling * index / (2 * effective)
        by_dk, by_df = by_permittivity * permittivity / dk, by_permittivity * dk * relaxation
        by_factor = effective * copper_term / (2 * index)
        miss = measured - index

        unexplained = (miss + factor * by_factor).imag * weights
        split = _split_loss(by_df.imag * weights, (by_factor.imag * weights)[None], unexplained)
        df_step, factor_step = float(split.df_step[0]), float(split.factor[0]) - factor
        left = miss - by_df * df_step - by_factor * factor_step
        dk_step = float(np.average(left.real / by_dk.real, weights=np.sqrt(hz)))
        dk, df, factor = dk + dk_step, df + df_step, factor + factor_step
        if not (np.isfinite(dk + df + factor) and dk > 0):
            break
        if max(abs(dk_step) / dk, abs(df_step), abs(factor_step) / 100) < SETTLED:
            fit = MaterialFit(
                WidebandDebye(dk, df),
                2 * float(split.df_sigma[0]),
                factor,
                hz,
                factor * by_factor.imag / index.imag,
                miss.real / by_dk.real,
                miss.imag / by_df.imag,
            )
            return _Solution(fit, weights, by_df.imag * weights, by_factor, miss.imag * weights)
    raise Check.SIGNAL.failed(
        "no dielectric gives this loss and delay in the stated geometry", "Check the geometry."
    )


@dataclass(frozen=True, eq=False)
class _Tangent:
    """ε_eff at a Dk, and its slope there: the filling factor."""

    dk: Real
    effective: Real
    filling: Real

    @classmethod
    def of(cls, section: Section, frequency_hz: Real, dk: Real) -> Self:
        dk = np.maximum(dk, LEAST_MODEL_DK)
        stepped = section.effective_permittivity(frequency_hz, dk - 1j * _STEP)
        return cls(dk, stepped.real, -stepped.imag / _STEP)


@dataclass(frozen=True, eq=False)
class _Split:
    """One value for each candidate copper."""

    df_step: Real
    df_sigma: Real
    factor: Real
    cost: Real
    """χ², with the prior's share."""


def _split_loss(by_df: Real, by_factor: Real, loss: Real) -> _Split:
    """Solve loss = step * by_df + factor * by_factor, for each row of `by_factor`."""
    size = by_df @ by_df
    overlap, alone = by_factor @ by_df / size, loss @ by_df / size
    # What a dielectric could give as well is projected out. The rest tells the copper.
    shapes, rest = by_factor - overlap[:, None] * by_df, loss - alone * by_df
    power, match = np.sum(shapes**2, axis=1), shapes @ rest
    scatter = float(np.min(rest @ rest - match**2 / power)) / len(loss)
    variance = max(scatter, LEAST_ERROR**2) * len(loss) / INDEPENDENT_BANDS
    precision = power / variance + COPPER_PRIOR**-2
    factor = np.maximum((match / variance + COPPER_PRIOR**-2) / precision, 0)
    misfit = np.sum((rest - factor[:, None] * shapes) ** 2, axis=1) / variance
    return _Split(
        alone - factor * overlap,
        np.sqrt(variance / size + overlap**2 / precision),
        factor,
        misfit + ((factor - 1) / COPPER_PRIOR) ** 2,
    )
