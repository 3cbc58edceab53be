"""Echoes against time in one band, and the level that an echo must pass to be believed.

The window falls to zero at both ends of the band, so no DC point is needed, and a soft fault's
two-lobed echo has one envelope, which peaks at its centre.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from station.rf.faults.grid import fft_size
from station.rf.networks.network import Complex, Real
from station.rf.networks.phase import TURN

OVERSAMPLING = 4
# The main lobe of an echo reaches this many cells to either side.
LOBE_CELLS = 2.0
# The energy of an echo is that of its peak over this many cells.
ENERGY_CELLS = 1.5
# A Rayleigh envelope passes k times its median with probability 2^(-k²): 3e-8 a cell at five.
# The rest of the margin is for the median's own scatter, and for the longer tails of real cable.
TIMES_MEDIAN = 5.0
# The cable's own texture is the median over this many cells, which one fault cannot move.
TEXTURE_CELLS = 64
# Sidelobes and multiple echoes are predicted from mid-band heights. An echo that grows with
# frequency makes them up to this much higher.
PREDICTION_MARGIN = 3.0
# Only this many of the highest echoes have sidelobes or multiples that matter.
STRONGEST = 8
BOUNCES = 6
# A wave that bounces many times is left with the frequencies that a soft fault returns best, where
# its echo is this much above its mean over the band.
PEAK_OVER_MIDDLE = 1.6
# An echo's model is smooth in frequency, so this many points describe it.
MODEL_POINTS = 48
_MODEL_SHARES = (np.arange(MODEL_POINTS) + 0.5) / MODEL_POINTS
# The window at those points. They sum to 1.
MODEL_WEIGHTS: Real = np.sin(np.pi * _MODEL_SHARES) ** 2 * 2 / MODEL_POINTS
# However much a connector reflects, no echo behind it is scaled up by more than four.
LEAST_ENTRY = 0.25


@dataclass(frozen=True, eq=False)
class Echoes:
    """The band-pass response of one port. An echo of constant size Γ has an envelope of |Γ|."""

    low_hz: float
    high_hz: float
    time_s: Real
    baseband: Complex
    envelope: Real
    carrier_hz: float
    range_s: float
    """Echoes this far apart cannot be told from each other."""
    noise: float
    """The median envelope over the whole alias-free range."""

    @property
    def cell_s(self) -> float:
        return 1 / (self.high_hz - self.low_hz)

    @cached_property
    def model_hz(self) -> Real:
        """The few frequencies across the band at which an echo is modelled."""
        return np.maximum(self.low_hz + _MODEL_SHARES * (self.high_hz - self.low_hz), 0.0)

    def _near(self, start_s: float, stop_s: float) -> NDArray[np.bool_]:
        return (self.time_s >= start_s - self.cell_s) & (self.time_s <= stop_s + self.cell_s)

    def highest(self, start_s: float, stop_s: float) -> float:
        """Return the top of the envelope within a cell of a stretch."""
        return float(np.max(self.envelope[self._near(start_s, stop_s)], initial=0.0))

    def top_s(self, start_s: float, stop_s: float) -> float:
        """Return the time of that top."""
        return float(self.time_s[np.argmax(self.envelope * self._near(start_s, stop_s))])

    def summed(self, start_s: float, stop_s: float) -> float:
        """Return the height of one echo with the energy of all those within a cell of a stretch."""
        inside = self._near(start_s, stop_s)
        cells = (self.time_s[1] - self.time_s[0]) / self.cell_s
        return float(np.sqrt(np.sum(self.envelope[inside] ** 2) * cells / ENERGY_CELLS))

    def around(self, time_s: float, reach_s: float) -> tuple[Real, Complex]:
        """Return about two samples a cell within reach of a time, and their offsets from it."""
        stride = max(int(self.cell_s / 2 / (self.time_s[1] - self.time_s[0])), 1)
        near = np.flatnonzero(np.abs(self.time_s - time_s) <= reach_s)[::stride]
        carrier = np.exp(1j * TURN * self.carrier_hz * self.time_s[near])
        return self.time_s[near] - time_s, self.baseband[near] * carrier


@lru_cache(maxsize=32)
def hann(count: int) -> Real:
    """Return a Hann window without its zeros, which sums to 1."""
    window: Real = np.hanning(count + 2)[1:-1] / ((count + 1) / 2)
    window.flags.writeable = False
    return window


def transform(frequency_hz: Real, reflection: Complex, start_s: float, stop_s: float) -> Echoes:
    """Transform a uniform sweep, and keep the given times with some cells on either side."""
    count = len(frequency_hz)
    step_hz = float(frequency_hz[-1] - frequency_hz[0]) / (count - 1)
    size = fft_size(OVERSAMPLING * count)
    whole = np.fft.ifft(reflection * hann(count), size, norm="forward")
    spare = 5 * size // count
    first, last = (int(time_s * size * step_hz) for time_s in (start_s, stop_s))
    kept = np.arange(first - spare, last + spare + 1)
    baseband = whole[kept % size]
    return Echoes(
        low_hz=float(frequency_hz[0]) - step_hz,
        high_hz=float(frequency_hz[-1]) + step_hz,
        time_s=kept / (size * step_hz),
        baseband=baseband,
        envelope=np.abs(baseband),
        carrier_hz=float(frequency_hz[0]),
        range_s=1 / step_hz,
        noise=_median(np.abs(whole[:: max(size // 1024, 1)])),
    )


def _median(values: Real) -> float:
    middle = len(values) // 2
    return float(np.partition(values, middle)[middle])


def texture(echoes: Echoes, start_s: float, stop_s: float) -> Real:
    """Return the running median of the envelope between two times, held level beyond them."""
    first, last = np.searchsorted(echoes.time_s, [start_s, stop_s])
    values, time_s = echoes.envelope[first : last + 1], echoes.time_s[first : last + 1]
    width = min(int(TEXTURE_CELLS * echoes.cell_s / (time_s[1] - time_s[0])), len(values))
    starts = np.linspace(0, len(values) - width, 4 * len(values) // width - 3).astype(int)
    medians = [_median(values[start : start + width : 2]) for start in starts]
    return np.interp(echoes.time_s, time_s[starts + width // 2], medians)


def peaks(echoes: Echoes, above: Real | float) -> list[int]:
    """Return the samples at which the envelope peaks above a level, the highest first."""
    level = echoes.envelope
    middle = level[1:-1]
    tops = (middle > level[:-2]) & (middle >= level[2:]) & (level > above)[1:-1]
    found = 1 + np.flatnonzero(tops)
    return [int(index) for index in found[np.argsort(-level[found])]]


def _lobes(cells: Real) -> Real:
    """A bound on the Hann window's response, at a distance from its peak."""
    x = np.abs(cells)
    bound: Real = 1 / np.maximum(np.pi * x * (x * x - 1), 1)
    return bound


def sidelobes(echoes: Echoes, sources: list[int], time_s: Real) -> Real:
    """Return the level that the given peaks can cause at other times."""
    chosen = sources[:STRONGEST]
    cells = (time_s[:, None] - echoes.time_s[chosen]) / echoes.cell_s
    level: Real = np.minimum(PREDICTION_MARGIN * _lobes(cells), 1) @ echoes.envelope[chosen]
    return level


def multiples(echoes: Echoes, sources: list[int], gain: Real, time_s: Real) -> Real:
    """Return the level of waves that bounce between the given peaks, folded into the range.

    `gain` is the share of an echo that returns from each of the echoes' times.
    """
    chosen = sources[:STRONGEST]
    at_s, height = echoes.time_s[chosen], echoes.envelope[chosen]
    times, heights = [], []
    for mirror, source in enumerate(chosen):
        back = min(height[mirror] / gain[source], 1.0) / gain[source]
        later = np.flatnonzero(at_s > at_s[mirror] + echoes.cell_s)
        for a, b in combinations_with_replacement(later, 2):
            for bounce in range(1, BOUNCES if a == b else 2):
                times.append(at_s[a] + bounce * (at_s[b] - at_s[mirror]))
                turn = back * height[b]
                again = min(PEAK_OVER_MIDDLE * turn, 1.0) ** (bounce - 1)
                heights.append((1 + (a != b)) * height[a] * min(turn, 1.0) * again)
    apart_s = time_s[:, None] - np.array(times)
    apart_s -= echoes.range_s * np.round(apart_s / echoes.range_s)
    level: Real = PREDICTION_MARGIN * _lobes(apart_s / echoes.cell_s) @ np.array(heights)
    return level


def entry_gain(frequency_hz: Real, reflection: Complex, start_s: float, stop_s: float) -> Real:
    """Return 1 - |Γ|² of the echoes between two times: what a lossless connector lets back out."""
    count, step_hz = len(frequency_hz), frequency_hz[1] - frequency_hz[0]
    size = fft_size(1.5 * count)
    time_s = np.fft.fftfreq(size, step_hz)
    inside_cells = np.minimum(time_s - start_s, stop_s - time_s) * count * step_hz
    gated = np.fft.fft(np.fft.ifft(reflection, size) * np.clip(1.5 + inside_cells / 2, 0, 1))
    gain: Real = np.maximum(1 - np.abs(gated[:count]) ** 2, LEAST_ENTRY)
    return gain
