"""The propagation constant of a line, from coupons whose launches are unknown but alike.

Between launches X and Y, a coupon has the cascade matrix T = X diag(exp(-γl), exp(γl)) Y. So the
eigenvalues of T_b inv(T_a) are exp(±γ(l_b - l_a)), whatever the launches and the line's impedance
(Maio, Savi and Marino, "Estimation of the Permittivity of Dielectrics from the Scattering
Responses of TEM Waveguides", eq. 2).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from station.rf.networks.network import (
    Complex,
    Real,
    TwoPort,
    cascade_to_s,
    product,
    unimodular_inverse,
)
from station.rf.networks.phase import (
    TURN,
    phase_lag,
    running_median,
    steadiness,
    weighted_median,
    wrap,
)
from station.rf.networks.resample import (
    FEWEST_POINTS,
    fixture_on,
    on_common_grid,
    resample,
    shared_frequencies,
)
from station.units import DB_PER_NEPER, INCH_M

# Where |sinh γΔl| falls to about the reflection by which two launches differ, the eigenvalues of
# that pair meet and mix. A pair's weight halves here, and never reaches zero.
CROSSING = 0.1
# A root is overruled only by one that is this many times nearer to the smooth trend.
CLEARLY_NEARER = 3.0
MOST_ROOT_PASSES = 8
# A transmission under this share of what it is again further up is in a notch.
NOTCH_DEPTH = 0.1


@dataclass(frozen=True, eq=False)
class Line:
    """A coupon, and the length of line between its launches."""

    network: TwoPort
    length_m: float


@dataclass(frozen=True, eq=False)
class Propagation:
    frequency_hz: Real
    gamma_per_m: Complex

    @property
    def loss_db_per_in(self) -> Real:
        return self.gamma_per_m.real * DB_PER_NEPER * INCH_M


def divide_by_length(line: Line) -> Propagation:
    """Return γ as if the coupon had no launches, which leaves their loss and delay in it."""
    network = resample(line.network, shared_frequencies(line.network, [line.network]))
    exponent = _exponent(network.frequency_hz, network.transmission)
    return Propagation(network.frequency_hz, exponent / line.length_m)


def remove_fixture(coupon: Line, thru: TwoPort) -> Propagation:
    """Return γ from one coupon and its launches back to back, on the coupon's frequencies."""
    frequency_hz = shared_frequencies(coupon.network, [thru])
    network = resample(coupon.network, frequency_hz)
    thru = fixture_on(thru, frequency_hz, network.reference_ohm)
    return Propagation(frequency_hz, _extra_line(thru, network) / coupon.length_m)


def fixture_thru(lines: Sequence[Line]) -> TwoPort:
    """Return the launches back to back: what a coupon of zero length would measure.

    Every coupon obeys T = T₀ cosh γl + K sinh γl, which is solved for T₀ by least squares. For two
    coupons that is T₀ = (T_b inv(T_a))^(-l_a / (l_b - l_a)) T_a. Each enters with its own measured
    γl, since averaging boards whose delays differ would invent loss.
    """
    solution = solve_lines(lines)
    design = np.stack([np.cosh(solution.exponents.T), np.sinh(solution.exponents.T)], axis=-1)
    shares = np.linalg.pinv(design)[:, 0, :]
    cascades = np.stack([network.cascade_matrix() for network in solution.networks], axis=1)
    thru = np.sum(shares[:, :, None, None] * cascades, axis=1)
    return replace(solution.networks[0], s=cascade_to_s(thru))


@dataclass(frozen=True, eq=False)
class Solution:
    networks: list[TwoPort]
    propagation: Propagation
    exponents: Complex
    """γl of each coupon, with its own departure from the common γ: (coupons, points)."""


def solve_lines(lines: Sequence[Line]) -> Solution:
    """Find γ from two or more lengths, by least squares over every pair. The shortest is first."""
    lines = sorted(lines, key=lambda line: line.length_m)
    networks = on_common_grid([line.network for line in lines])
    lengths_m = np.array([line.length_m for line in lines])
    pairs = [(a, b) for a, b in combinations(range(len(lines)), 2) if lengths_m[a] < lengths_m[b]]
    incidence = np.zeros((len(pairs), len(lines)))
    for row, pair in enumerate(pairs):
        incidence[row, list(pair)] = -1, 1
    extra_m = (incidence @ lengths_m)[:, None]
    extra = np.array([_extra_line(networks[a], networks[b]) for a, b in pairs])

    separation = np.abs(np.sinh(extra)) ** 2 + (CROSSING / 10) ** 2
    weights = extra_m * separation / (separation + CROSSING**2)
    gamma_per_m = np.sum(weights * extra, axis=0) / np.sum(weights * extra_m, axis=0)
    # The pairs fix each coupon's γl but for one constant, which makes it zero at zero length.
    exponents = np.linalg.pinv(incidence) @ extra
    exponents -= np.polynomial.polynomial.polyfit(lengths_m, exponents, 1)[0]
    return Solution(networks, Propagation(networks[0].frequency_hz, gamma_per_m), exponents)


def _exponent(frequency_hz: Real, through: Complex) -> Complex:
    """Return g such that through = exp(-g), with its phase unwrapped."""
    exponent: Complex = -np.log(np.abs(through)) + 1j * phase_lag(frequency_hz, through)
    return exponent


def _nearest_branch(exponent: Complex, guide: Complex) -> Complex:
    return exponent.real + 1j * (guide.imag + wrap(exponent.imag - guide.imag))


def _across_notches(frequency_hz: Real, exponent: Complex, strength: Real) -> Complex:
    """Put back the whole turns that a phase lost in notches, by the line's delay below them."""
    strength = running_median(strength)
    notched = strength < NOTCH_DEPTH * np.maximum.accumulate(strength[::-1])[::-1]
    first = int(np.argmax(notched))
    if first < FEWEST_POINTS:
        return exponent
    low = phase_lag(frequency_hz[:first], np.exp(-exponent[:first]))
    straight = frequency_hz * np.median(low[1:] / frequency_hz[1:first])
    rest = exponent.imag - straight
    rest -= TURN * np.round(np.median(exponent.imag[:first] - low) / TURN)
    for start, stop in np.flatnonzero(np.diff(notched, prepend=False)).reshape(-1, 2):
        # The phase swings on the flanks too, so each side is judged over twice the notch's width.
        reach = 2 * (stop - start)
        below, above = rest[max(start - reach, 0) : start], rest[stop : stop + reach]
        rest[stop:] -= TURN * np.round((np.median(above) - np.median(below)) / TURN)
        rest[start:stop] = np.median(below) + wrap(rest[start:stop] - np.median(below))
    return exponent.real + 1j * (straight + rest)


def _extra_line(short: TwoPort, long: TwoPort) -> Complex:
    """Return γΔl of the line that `long` has more than `short`. Both are on one grid.

    The trace fixes it up to its sign and whole turns. The eigenvectors give the sign: the growing
    wave's eigenvalue lies nearer to the last diagonal element unless the launch is both lossy and
    strongly reflecting. The ratio of the two S21s gives the turns, and its smooth trend overrules
    a sign that is clearly wrong. Magnitude alone would turn noise into loss.
    """
    m = product(long.cascade_matrix(), unimodular_inverse(short.cascade_matrix()))
    cosh = (m[:, 0, 0] + m[:, 1, 1]) / 2
    half_difference = (m[:, 1, 1] - m[:, 0, 0]) / 2
    sinh = np.sqrt(half_difference**2 + m[:, 0, 1] * m[:, 1, 0])
    # cosh ± sinh are reciprocal. The larger is free of cancellation.
    sinh = np.where((sinh * np.conj(cosh)).real < 0, -sinh, sinh)
    larger = cosh + sinh
    # The complex logarithm, at a tenth of the time that numpy's takes.
    root = np.log(np.abs(larger)) + 1j * np.angle(larger)
    root *= np.where((sinh * np.conj(half_difference)).real < 0, -1, 1)

    frequency_hz = long.frequency_hz
    through = long.transmission / short.transmission
    strength = np.minimum(np.abs(long.transmission), np.abs(short.transmission))
    ratio = _across_notches(frequency_hz, _exponent(frequency_hz, through), strength)
    first, second = _nearest_branch(root, ratio), _nearest_branch(-root, ratio)
    trust = np.minimum(np.abs(long.transmission), 1) * steadiness(through)
    disputed = np.abs(second - ratio) < np.abs(first - ratio)
    chosen = np.where(disputed, second, first)
    # A notch far away can bend the trend. It has no say where all that is known locally agrees.
    doubtful = disputed | (first.real <= 0)
    for _ in range(MOST_ROOT_PASSES if doubtful.any() else 0):
        trend = _trend(frequency_hz, chosen, trust)
        overruled = doubtful & (CLEARLY_NEARER * np.abs(second - trend) < np.abs(first - trend))
        previous, chosen = chosen, np.where(overruled, second, first)
        if np.array_equal(previous, chosen):
            break
    return chosen


def _trend(frequency_hz: Real, exponent: Complex, trust: Real) -> Complex:
    """Fit γl with the terms of a lossy line, giving little weight to points far from the rest."""
    x = frequency_hz / frequency_hz[-1]
    terms = np.stack([np.ones_like(x), np.sqrt(x), x, x**2], axis=1)
    weights = trust**2
    for _ in range(3):
        weighted = terms.T * weights
        trend: Complex = terms @ np.linalg.lstsq(weighted @ terms, weighted @ exponent)[0]
        miss = np.abs(exponent - trend)
        weights = trust**2 / (1 + (miss / (2 * weighted_median(miss, trust) + 1e-12)) ** 2)
    return trend
