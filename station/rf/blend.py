"""A weighted mean of fixtures that invents no loss and no gain."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from station.rf.network import TINY, Complex, Real, TwoPort, matrix, product
from station.rf.phase import phase_lag, running_median
from station.rf.quality import largest_gain

# A fixture that passes under a tenth of the power that it does not absorb is near a resonance.
RESONANT_SHARE = 0.1


class Blender:
    """Fixtures on one grid, prepared so that blends with any weights are quick.

    The mean of phasors that point different ways is short, which reads as loss. So three things
    are averaged apart: the through phase; the matrix without that phase, of which only the
    lossless (unitary) factor is kept; and SᴴS, which holds the power that is not absorbed.
    """

    def __init__(self, networks: Sequence[TwoPort]) -> None:
        self._networks = networks
        self._lags = np.array([phase_lag(n.frequency_hz, n.s21) for n in networks])
        s = np.array([network.s for network in networks])
        self._slow = s * np.exp(1j * self._lags)[..., None, None]
        self._power = product(_adjoint(s), s)
        self._gain = np.array([largest_gain(network.s) for network in networks])

    def blend(self, weights: Real) -> TwoPort:
        """Weights sum to one. Even with negative ones, the result gains no more than its parts."""
        used = np.flatnonzero(weights)
        if len(used) == 1:
            return self._networks[int(used[0])]
        left, _, right = np.linalg.svd(np.tensordot(weights, self._slow, 1))
        power, modes = np.linalg.eigh(np.tensordot(weights, self._power, 1))
        ceiling = np.maximum(self._gain[used].max(axis=0), 1)[:, None]
        amplitude = np.minimum(np.sqrt(np.maximum(power, TINY)), ceiling)
        s = product(left, right, modes * amplitude[:, None, :], _adjoint(modes))
        through = (s[:, 0, 1] + s[:, 1, 0]) / 2
        s = matrix(s[:, 0, 0], through, through, s[:, 1, 1])
        return replace(self._networks[0], s=s * np.exp(-1j * (weights @ self._lags))[:, None, None])


def _adjoint(s: Complex) -> Complex:
    return np.conj(np.swapaxes(s, -1, -2))


def resonance_hz(fixture: TwoPort) -> float | None:
    """Return where a via stub's resonance starts to block the fixture, if it does in its band."""
    through, reflected = np.abs(fixture.s21) ** 2, np.abs(fixture.s11 * fixture.s22)
    blocked = running_median(through - RESONANT_SHARE * (through + reflected), 3) < 0
    return float(fixture.frequency_hz[np.argmax(blocked)]) if blocked.any() else None
