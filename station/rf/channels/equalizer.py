"""COM's equalisers, and what each setting of them leaves of a pulse."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from station.rf.channels.pulses import SAMPLES_PER_UI
from station.rf.networks.network import Complex, Real

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Equalizer:
    tap_values: tuple[tuple[int, tuple[float, ...]], ...]
    """Each transmit tap's position beside the main one, and the values that it can take."""
    least_main_tap: float
    gains_db: tuple[float, ...]
    zero_hz: float
    poles_hz: tuple[float, float]
    feedback_taps: int
    feedback_limit: float

    @cached_property
    def positions(self) -> Indices:
        return np.array([0, *(position for position, _ in self.tap_values)])

    @cached_property
    def taps(self) -> Real:
        """Every allowed setting of the transmitter, by settings and `positions`."""
        others = np.array(list(product(*(values for _, values in self.tap_values))))
        main = 1 - np.abs(others).sum(axis=1)
        allowed: Real = np.column_stack([main, others])[main >= self.least_main_tap - 1e-9]
        return allowed

    def ctle(self, frequency_hz: Real, gain_db: float) -> Complex:
        first, second = (1 + 1j * frequency_hz / pole_hz for pole_hz in self.poles_hz)
        zero = 10 ** (gain_db / 20) + 1j * frequency_hz / self.zero_hz
        return np.asarray(zero / (first * second), dtype=complex)

    def sent(self, pulse: Real, taps: Real) -> Real:
        """Return a pulse as one setting of the transmitter shapes it."""
        shaped: Real = np.tensordot(taps, [np.roll(pulse, n, axis=0) for n in self.positions], 1)
        return shaped

    def energies(self, pulse: Real) -> Real:
        """Return Σh² of the shaped pulse, by settings and phases, without forming each pulse.

        It is a quadratic form in the taps, of the pulse's correlation with itself.
        """
        lags = np.abs(self.positions[:, None] - self.positions)
        by_lag = {n: np.einsum("ij,ij->j", pulse, np.roll(pulse, n, 0)) for n in np.unique(lags)}
        pairs = (self.taps[:, :, None] * self.taps[:, None, :]).reshape(len(self.taps), -1)
        energies: Real = pairs @ np.array([by_lag[n] for n in lags.ravel()])
        return energies

    def feedback(self, main: Real, later: Real) -> Real:
        """Return what the feedback taps take from the samples after the main one."""
        most = self.feedback_limit * np.abs(main)
        return np.clip(later, -most, most)

    def sample(self, pulse: Real) -> tuple[Indices, Real]:
        """Return each setting's sampling point in the flat pulse, and h(0) to h(Nb) from there.

        The point is within one UI of the peak, where h(-1) is closest to h(1) - b(1) h(0).
        """
        ui, flat = SAMPLES_PER_UI, pulse.ravel()
        # The taps move the peak by less than two UI.
        near = np.argmax(flat) + np.arange(-4 * ui, (self.feedback_taps + 4) * ui + 1)
        shaped = self.taps @ flat.take(near - ui * self.positions[:, None], mode="wrap")
        peaks = 2 * ui + np.argmax(shaped[:, 2 * ui : 6 * ui], axis=1)
        tried = peaks[:, None] + np.arange(-ui, ui + 1)
        before, main, after = (np.take_along_axis(shaped, tried + n, 1) for n in (-ui, 0, ui))
        left = after - self.feedback(main, after) * bool(self.feedback_taps)
        best = np.take_along_axis(tried, np.argmin(np.abs(before - left), axis=1)[:, None], 1)
        cursors = np.take_along_axis(shaped, best + ui * np.arange(self.feedback_taps + 1), 1)
        return near[best[:, 0]] % len(flat), cursors
