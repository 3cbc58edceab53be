"""Where flat echoes of known sizes lie in a stretch that may hold a soft echo as well."""

import numpy as np

from station.rf.faults.echoes import Echoes
from station.rf.faults.shape import EchoFit
from station.rf.networks.network import Complex, Real
from station.rf.networks.phase import TURN

# An echo is tried at this many places in a cell, and at no more than this many in all.
PLACES_PER_CELL, MOST_PLACES = 24, 400


class Stretch:
    """The samples of a stretch, and those that a flat or a soft echo would give at each place."""

    def __init__(self, echoes: Echoes, span_s: tuple[float, float], path: Complex) -> None:
        centre_s, reach = sum(span_s) / 2, (span_s[1] - span_s[0]) / 2 / echoes.cell_s + 1
        fit = EchoFit(echoes, centre_s, path, reach + 1)
        delays = np.linspace(-reach, reach, min(int(2 * reach * PLACES_PER_CELL), MOST_PLACES))
        delayed = np.exp(-1j * TURN * np.outer(fit.f, delays))
        soft = fit.kernel @ (1j * fit.f[:, None] * delayed)
        self._time_s: Real = centre_s + delays * echoes.cell_s
        self._samples, self._flat = fit.samples[:, None], fit.kernel @ delayed
        self._soft = soft / np.linalg.norm(soft, axis=0)

    def _misfit(self, rests: Complex) -> Real:
        """Return the energy of each column that the best soft echo leaves."""
        as_soft = np.max((self._soft.conj().T @ rests).real ** 2, axis=0)
        misfit: Real = np.sum(np.abs(rests) ** 2, axis=0) - as_soft
        return misfit

    def times_s(self, sizes: list[float]) -> Real:
        placed: dict[int, int] = {}
        # Each is placed again once the other has been taken out.
        for index in [*range(len(sizes))] * len(sizes):
            others = sum(sizes[k] * self._flat[:, [at]] for k, at in placed.items() if k != index)
            rests = self._samples - others - sizes[index] * self._flat
            placed[index] = int(np.argmin(self._misfit(rests)))
        return self._time_s[list(placed.values())]

    def is_split(self, size: float) -> bool:
        """Whether a flat echo in two parts fits better than all of it with a soft one."""
        rests = self._samples - size * self._flat
        # Moving a share of the echo from one place to another mixes the two rests.
        products = (rests.conj().T @ rests).real
        energy = np.diag(products)
        apart = np.maximum(energy + energy[:, None] - 2 * products, 1e-30)
        share = np.clip((energy - products) / apart, 0, 1)
        mixed = energy - 2 * share * (energy - products) + share**2 * apart
        return bool(mixed.min() < self._misfit(rests).min())
