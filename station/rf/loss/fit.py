"""The fitted loss curve, its uncertainty and its usable band, after IPC-TM-650 2.5.5.14."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from station.checklist import Check
from station.rf.loss.notches import find_notches
from station.rf.loss.propagation import Propagation
from station.rf.loss.residuals import find_glitches, jackknife, local_mean, ripple
from station.rf.networks.network import TINY, Mask, Real
from station.rf.networks.phase import straight_line
from station.rf.networks.resample import FEWEST_POINTS, SAME_FREQUENCY, is_measured
from station.rf.networks.spans import Span, spans, within
from station.units import LIGHT_M_PER_S

# The frequencies at which IPC-TM-650 2.5.5.14 results are usually quoted.
USUAL_FREQUENCIES_HZ = (1e9, 2e9, 4e9, 8e9, 12.89e9, 16e9, 28e9)
# Noise above this share of the loss biases it, and ends the band. A user may state a maximum for
# the IPC uncertainty in its place.
MAX_UNCERTAINTY_PCT = 15.0
# A loss whose interval is wider than this is not given.
USELESS_PCT = 50.0
# A smaller miss of the smoothed points only widens the interval. One that takes up half of the
# widest is a notch or a resonance, which no smooth curve describes.
MOST_MISS_PCT = USELESS_PCT / 2
# Residuals are gathered this far to each side, or over a quarter of a narrower sweep.
WINDOW_HZ = 1e9
# Skin effect gives 0.5. At 0 and 1 the term is the same as another in the fit.
EXPONENTS = np.linspace(0.1, 0.95, 18)
# Each try at a sweep whose top is useless gives up at most this share of the band.
RETREAT = 0.08
# Rounding error, not loss.
NO_LOSS_DB_PER_IN = 1e-7
# Where the phase scatters by more than this share of itself, it gives no permittivity.
MOST_PHASE_SCATTER = 0.1


@dataclass(frozen=True)
class LossFit:
    """offset + a f^b + c f² + d f in dB/in, with f in GHz."""

    offset: float
    a: float
    b: float
    c: float
    d: float

    def __call__(self, frequency_hz: Real) -> Real:
        ghz = frequency_hz / 1e9
        loss: Real = self.offset + self.a * ghz**self.b + self.c * ghz**2 + self.d * ghz
        return loss


@dataclass(frozen=True, eq=False)
class LossCurve:
    propagation: Propagation
    """The points that were used: all but glitches and doubtful spans."""
    fit: LossFit
    weights: Real
    uncertainty_pct: Real
    """IPC's: the ripple and noise of single points, most of which the fit averages out."""
    interval_db_per_in: Real
    """The half-width of a 95 % interval. It is that of the fit alone, until it is `widened`."""
    disturbed: Mask
    """The points at which the fit does not describe the measurement."""
    usable_to_hz: float | None
    doubtful_hz: tuple[Span, ...]
    glitches: int

    def widened(self, interval_db_per_in: Real) -> Self:
        """Return the curve with a wider interval, and without any top that this makes useless."""
        hz = self.propagation.frequency_hz
        useful = 100 * interval_db_per_in <= USELESS_PCT * self.fit(hz)
        useful_hz = hz[useful & (hz <= (self.usable_to_hz or 0))]
        end_hz = float(useful_hz[-1]) if len(useful_hz) else None
        return replace(self, interval_db_per_in=interval_db_per_in, usable_to_hz=end_hz)

    def fitted_alike(self, frequency_hz: Real, loss: Real) -> LossFit:
        """Fit another loss over the same points, with the same weights."""
        used = self.weights > 0
        hz = self.propagation.frequency_hz[used]
        return _least_squares(hz, np.interp(hz, frequency_hz, loss), self.weights[used])

    def measured(self, frequency_hz: float) -> bool:
        return is_measured(frequency_hz, self.propagation.frequency_hz, self.doubtful_hz)

    def usable(self, frequency_hz: float) -> bool:
        in_band = frequency_hz <= (self.usable_to_hz or 0) * (1 + SAME_FREQUENCY)
        widest = USELESS_PCT / 100 * self.fit(np.array(frequency_hz))
        described = in_band and self.measured(frequency_hz) and not self.disturbed_at(frequency_hz)
        return bool(described and self.interval_at(frequency_hz) < widest)

    def disturbed_at(self, frequency_hz: float) -> bool:
        return bool(np.interp(frequency_hz, self.propagation.frequency_hz, self.disturbed) > 0.5)

    def loss_db_per_in(self, frequency_hz: float) -> float | None:
        return float(self.fit(np.array(frequency_hz))) if self.usable(frequency_hz) else None

    def interval_at(self, frequency_hz: float) -> float:
        hz = self.propagation.frequency_hz
        return float(np.interp(frequency_hz, hz, self.interval_db_per_in))

    def disturbances_hz(self) -> tuple[Span, ...]:
        """Return the disturbed stretches that have usable ones both below and above them."""
        hz = self.propagation.frequency_hz
        return tuple(
            s for s in spans(hz, self.disturbed) if hz[0] < s[0] and s[1] < (self.usable_to_hz or 0)
        )

    def unfitted_db_per_in(self, frequency_hz: float, reach_hz: float = np.inf) -> Real:
        """Return the measured points around the frequency, each carried to it along their slope."""
        near, x = self._around(frequency_hz, reach_hz)
        loss = self.propagation.loss_db_per_in[near]
        level: Real = loss - straight_line(x, loss)[1] * x
        return level

    def uncertainty_pct_at(self, frequency_hz: float) -> float | None:
        value = np.interp(frequency_hz, self.propagation.frequency_hz, self.uncertainty_pct)
        return float(value) if self.measured(frequency_hz) and np.isfinite(value) else None

    def eps_eff(self, frequency_hz: float) -> float | None:
        """Return Re(-(γc/ω)²), from a straight line through γ around the frequency."""
        if not self.measured(frequency_hz):
            return None
        near, x = self._around(frequency_hz)
        gamma = self.propagation.gamma_per_m[near]
        centre, slope = straight_line(x, gamma)
        if np.std(gamma.imag - (centre + slope * x).imag) > MOST_PHASE_SCATTER * centre.imag:
            return None
        return float(-((centre * LIGHT_M_PER_S / (2 * np.pi * frequency_hz)) ** 2).real)

    def _around(self, frequency_hz: float, reach_hz: float = np.inf) -> tuple[Mask, Real]:
        """Return three or more points near the frequency, and their places from -1 to 1."""
        hz = self.propagation.frequency_hz
        distance_hz = np.abs(hz - frequency_hz)
        reach_hz = min(reach_hz, _window_hz(hz), frequency_hz / 2)
        reach_hz = max(reach_hz, np.partition(distance_hz, 2)[2])
        near = distance_hz <= reach_hz
        return near, (hz[near] - frequency_hz) / reach_hz


def fit_loss(
    propagation: Propagation,
    doubtful_hz: tuple[Span, ...] = (),
    max_uncertainty_pct: float | None = None,
    most_miss_pct: float = MOST_MISS_PCT,
    jackknifed: bool = True,
) -> LossCurve:
    """Fit the whole sweep. If its top is useless, fit again without it, so it spoils nothing.

    Ripple alone makes nothing useless, unless `max_uncertainty_pct` is given. A trial that needs
    only the fit is quicker if not `jackknifed`, which leaves the interval too narrow.
    """
    hz = propagation.frequency_hz
    loss = propagation.loss_db_per_in
    glitches = find_glitches(loss)
    keep = ~glitches & ~within(hz, doubtful_hz) & np.isfinite(loss)
    if keep.sum() < FEWEST_POINTS:
        raise Check.SWEEP.failed(
            "too few valid points are left to fit", "Calibrate and measure again."
        )
    # Each point stands for the band around it, so that the grid does not shape the fit.
    band_hz = np.gradient(hz)[keep]
    stop_hz = hz[-1]
    hz, loss = hz[keep], loss[keep]
    kept = Propagation(hz, propagation.gamma_per_m[keep])
    window_hz = _window_hz(hz)
    windowed, halved = local_mean(hz, window_hz), local_mean(hz, window_hz / 2)
    # Ripple is smooth from point to point. Noise has a mean second difference of 2σ.
    noise = halved(np.pad(np.abs(np.diff(loss, 2)), 1, "edge")) / 2 + TINY

    ipc_weights = band_hz * (1 - hz / stop_hz) ** 3
    usual = _least_squares(hz, loss, ipc_weights)

    def fit_with(weights: Real, used: Mask | slice = slice(None)) -> LossFit:
        if np.array_equal(weights[used], ipc_weights):
            return usual
        return _least_squares(hz[used], loss[used], weights[used])

    notches = find_notches(hz, loss, ipc_weights, lambda w: fit_with(w)(hz), windowed)

    def attempt(top_hz: float) -> tuple[LossCurve, bool]:
        used = hz <= top_hz
        weights = used * ipc_weights * notches.trust
        fit = fit_with(weights, used)
        fitted = fit(hz)
        residual = loss - fitted
        # Averaging twice leaves almost none of the ripple, but what the fit cannot follow.
        miss = np.maximum(np.abs(halved(halved(residual))), TINY)
        interval = miss
        if jackknifed:
            x = hz / top_hz
            terms = np.stack([np.ones_like(x), x**fit.b, x, x * x]).T
            interval = np.hypot(2 * jackknife(hz, terms, residual, weights, terms), miss)
        per_cent = np.where(fitted > NO_LOSS_DB_PER_IN, 100 / np.maximum(fitted, TINY), np.inf)
        uncertainty = ripple(residual, windowed) * per_cent
        if max_uncertainty_pct is None:
            disturbed = notches.joined(hz, miss * per_cent > most_miss_pct)
            notched = disturbed | notches.cores_with(hz, disturbed)
            good = ~notched & (noise * per_cent <= MAX_UNCERTAINTY_PCT)
        else:
            good = uncertainty <= max_uncertainty_pct
            disturbed = uncertainty > max(USELESS_PCT, max_uncertainty_pct)
        good &= hz <= top_hz + window_hz
        end_hz = _end_of_band_hz(hz, good, band_hz)
        settled = (end_hz or 0) >= top_hz - window_hz and np.average(
            good, weights=used * band_hz
        ) > 0.5
        curve = LossCurve(
            kept,
            fit,
            weights,
            uncertainty,
            interval,
            disturbed,
            end_hz,
            doubtful_hz,
            int(glitches.sum()),
        )
        return curve, bool(settled)

    top_hz = float(hz[-1])
    whole, settled = attempt(top_hz)
    curve = whole
    while not settled:
        top_hz = min(max(curve.usable_to_hz or 0, (1 - RETREAT) * top_hz), top_hz - window_hz / 2)
        if top_hz < max(hz[FEWEST_POINTS - 1], hz[0] + 2 * window_hz):
            return whole
        curve, settled = attempt(top_hz)
    return curve


def _window_hz(frequency_hz: Real) -> float:
    return min(WINDOW_HZ, float(frequency_hz[-1] - frequency_hz[0]) / 4)


def _least_squares(frequency_hz: Real, loss: Real, weights: Real) -> LossFit:
    """The fit is linear but for b. With the fixed terms projected out, each b costs one product."""
    top_ghz = frequency_hz[-1] / 1e9
    x, root = frequency_hz / frequency_hz[-1], np.sqrt(weights / weights.max())
    q, r = np.linalg.qr(np.stack([root, root * x, root * x**2], axis=1))
    powers, target = np.exp(np.outer(EXPONENTS, np.log(x))) * root, loss * root
    rest = powers - (powers @ q) @ q.T
    overlap, size = rest @ target, np.einsum("ij,ij->i", rest, rest)
    best = int(np.argmax(overlap**2 / size))
    a, b = overlap[best] / size[best], EXPONENTS[best]
    offset, d, c = np.linalg.solve(r, q.T @ (target - a * powers[best]))
    return LossFit(*map(float, (offset, a / top_ghz**b, b, c / top_ghz**2, d / top_ghz)))


def _end_of_band_hz(frequency_hz: Real, good: Mask, band_hz: Real) -> float | None:
    """Return where the uncertainty stays too high: no good stretch above outweighs the bad."""
    if not good.any():
        return None
    first = int(np.argmax(good))
    balance = np.cumsum(np.where(good, band_hz, -band_hz)[first:])
    return float(frequency_hz[first + int(np.argmax(balance))])
