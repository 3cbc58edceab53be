"""What a uniform line does to an echo on its way out and back."""

from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from station.rf.networks.network import Complex, Real, nonzero
from station.rf.networks.phase import TURN, phase_lag

# Enough blocks to follow the loss, and few enough to average its ripple.
BLOCKS = 64
# A transmission is noise once it jumps by this share of itself from point to point, or is
# below -70 dB.
ROUGH, FAINT = 0.3, 3e-4
# Jumps under this (-54 dB) are ripple as much as noise, so growth is counted from here.
QUIET = 2e-3
# A cable's own DC resistance costs under 0.1 Np (0.9 dB) each way. More sits in a connector.
MOST_DC_LOSS_NP = 0.1


@dataclass(frozen=True, eq=False)
class EchoPath:
    """The round trip to a line's end. Without coefficients the line is taken as lossless."""

    round_trip_s: float
    scale_hz: float = 1.0
    loss_np: Real = field(default_factory=lambda: np.zeros(3))
    """Of the whole round trip: the coefficients of 1, sqrt(f) and f."""
    dispersion_rad: Real = field(default_factory=lambda: np.zeros(3))
    """The lag beyond that of `round_trip_s`: the coefficients of sqrt(f), f and f ln f."""
    measured: bool = False
    """False where only the round trip is known, and that roughly."""

    def loss_at(self, frequency_hz: Real) -> Real:
        """Return the loss of the whole round trip in nepers."""
        return _loss_terms(frequency_hz / self.scale_hz) @ self.loss_np

    def response(self, frequency_hz: Real, time_s: float) -> Complex:
        """Return the factor on an echo that returns at `time_s`, without its pure delay."""
        lag_rad = _lag_terms(frequency_hz / self.scale_hz) @ self.dispersion_rad
        share = min(max(time_s / self.round_trip_s, 0), 1)
        factor: Complex = np.exp(-share * (self.loss_at(frequency_hz) + 1j * lag_rad))
        return factor

    def with_loss_of(self, frequency_hz: Real, through: Complex) -> "EchoPath":
        """Return the path with the loss of another one-way transmission, and the same lag."""
        x = _block_means(frequency_hz) / self.scale_hz
        loss_np = -2 * _block_means(np.log(np.abs(nonzero(through))))
        return replace(self, loss_np=_fit_loss(x, loss_np))


def _loss_terms(x: Real) -> Real:
    return np.array([np.ones_like(x), np.sqrt(x), x]).T


def _lag_terms(x: Real) -> Real:
    return np.array([np.sqrt(x), x, x * np.log(np.maximum(x, 1e-12))]).T


def _block_means(values: Real) -> Real:
    size = max(len(values) // BLOCKS, 1)
    blocks = values[: len(values) // size * size].reshape(-1, size)
    means: Real = blocks @ np.full(size, 1 / size)
    return means


def clean_points(through: Complex, noisier: float = np.inf) -> int:
    """Return how many of a uniform sweep's points come before its transmission is noise.

    The clean part also ends where the noise becomes `noisier` times that of the lowest quarter.
    """
    turn = through[1:] * np.conj(through[:-1])
    usual = np.sum(turn[: max(len(turn) // 8, 1)])
    jump = np.abs(through[1:] - through[:-1] * np.exp(1j * np.angle(usual)))
    level = _block_means(np.abs(through[1:]))
    jump = _block_means(jump)
    quiet = max(float(np.median(jump[: max(len(jump) // 4, 1)])), QUIET)
    bad = (jump > ROUGH * level) | (level < FAINT) | (jump > noisier * quiet)
    # One bad block is a notch or a glitch, and at the start it may be a blocking capacitor.
    lasting = np.flatnonzero(bad[2:-2] & bad[3:-1] & bad[4:]) + 2
    return int(lasting[0]) * max(len(turn) // BLOCKS, 1) if len(lasting) else len(through)


def lag_from_transmission(frequency_hz: Real, through: Complex) -> EchoPath:
    """Fit the path's lag to a line's one-way transmission. `with_loss_of` adds its loss."""
    # A short line turns so little from point to point that most points add only time.
    turns = np.abs(np.angle(np.vdot(through[:-1], through[1:]))) / TURN
    stride = max(min(len(through) // (8 * BLOCKS), int(0.1 / max(turns, 1e-6))), 1)
    frequency_hz, through = frequency_hz[::stride], through[::stride]
    loss_np = -np.log(np.abs(nonzero(through)))
    lag_rad = phase_lag(frequency_hz, through)
    hz, loss_np, lag_rad = (_block_means(values) for values in (frequency_hz, loss_np, lag_rad))
    return _fit_lag(hz, 2 * lag_rad, _weights(2 * loss_np))


def fit_path(frequency_hz: Real, loss_np: Real, lag_rad: Real) -> EchoPath:
    """Fit the path to the loss and the unwrapped lag of its whole round trip.

    Loss and lag are fitted apart, so that no model of the dielectric is assumed.
    """
    path = _fit_lag(frequency_hz, lag_rad, _weights(loss_np))
    return replace(path, loss_np=_fit_loss(frequency_hz / path.scale_hz, loss_np))


def _fit_lag(frequency_hz: Real, lag_rad: Real, weights: Real) -> EchoPath:
    scale_hz = float(frequency_hz[-1])
    x = frequency_hz / scale_hz
    slope = float(np.sum(weights**2 * x * lag_rad) / np.sum((weights * x) ** 2))
    dispersion = np.linalg.lstsq(
        _lag_terms(x) * weights[:, None], (lag_rad - slope * x) * weights, rcond=None
    )[0]
    return EchoPath(slope / (TURN * scale_hz), scale_hz, dispersion_rad=dispersion, measured=True)


def _weights(loss_np: Real) -> Real:
    """Noise spoils a logarithm in inverse proportion to what is left of the signal."""
    weights: Real = np.exp(-(loss_np - loss_np.min()) / 2)
    return weights


def _fit_loss(x: Real, loss_np: Real) -> Real:
    weights = _weights(loss_np)
    loss = _non_negative_fit(_loss_terms(x) * weights[:, None], loss_np * weights)
    if loss[0] > 2 * MOST_DC_LOSS_NP:
        loss[0] = 0.0
    return loss


def _non_negative_fit(terms: Real, values: Real) -> Real:
    """With three terms, trying every subset is quicker than importing a solver."""
    best, least = np.zeros(3), float(values @ values)
    for size in (3, 2, 1):
        for used in map(list, combinations(range(3), size)):
            fitted = np.linalg.lstsq(terms[:, used], values, rcond=None)[0]
            cost = float(np.sum((terms[:, used] @ fitted - values) ** 2))
            if fitted.min() >= 0 and cost < least:
                best, least = np.zeros(3), cost
                best[used] = fitted
                if size == 3:
                    return best
    return best
