"""A TDR trace: the reflection of a step against round-trip time, and the edges in it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from station.rf.networks.network import Real

# The 10 to 90 % rise time of a Gaussian edge, in standard deviations of its slope.
RISE_SIGMAS = 2.5631
# Peeling takes an edge this much faster than the one shown. On a simulated 25 and 84 ohm line swept
# to 10 GHz, that cuts the error of the second section from 2.9 to 0.7 ohm.
SHARP_SHARE = 0.4
# Keeps an open finite when it is shown in ohms: 100 kilohm on a 50 ohm port.
LARGEST_RHO = 0.999
# Copper loss keeps a long line's open or short from a full reflection, but not from this.
HARD_RHO = 0.7
# A smaller share of clipped samples does not hide the noise, and fewer samples do not show it.
CLIPPED_SHARE, NOISE_SAMPLES = 0.02, 24


@dataclass(frozen=True, eq=False)
class Trace:
    """The reflected share of an incident step, at evenly spaced round-trip times."""

    time_s: Real
    rho: Real
    reference_ohm: float
    rise_time_s: float
    noise: float = 0.0
    """The rms noise of rho, once it has been averaged over half a rise time."""
    warnings: tuple[str, ...] = ()
    sharp: "Trace | None" = None
    """The same samples with a faster edge, where the data hold one. Peeling prefers it."""

    @property
    def step_s(self) -> float:
        return float(self.time_s[1] - self.time_s[0])

    @property
    def rise_samples(self) -> int:
        return max(round(self.rise_time_s / self.step_s), 1)

    @property
    def impedance_ohm(self) -> Real:
        """What a TDR instrument shows, with the echoes of earlier steps still in it."""
        return rho_to_ohm(self.rho, self.reference_ohm)

    def until(self, stop_s: float) -> Self:
        count = max(int(np.searchsorted(self.time_s, stop_s, side="right")), 2)
        sharp = self.sharp and self.sharp.until(stop_s)
        return replace(self, time_s=self.time_s[:count], rho=self.rho[:count], sharp=sharp)

    def thinned(self, most_samples: int) -> Self:
        """Average neighbouring samples until no more than `most_samples` are left."""
        size = -(-len(self.rho) // most_samples)
        if size == 1:
            return self
        whole = len(self.rho) // size * size
        return replace(
            self,
            time_s=self.time_s[:whole].reshape(-1, size).mean(axis=1),
            rho=self.rho[:whole].reshape(-1, size).mean(axis=1),
            rise_time_s=max(self.rise_time_s, 2 * size * self.step_s),
            sharp=self.sharp and self.sharp.thinned(most_samples),
        )


def rho_to_ohm(rho: Real, reference_ohm: float) -> Real:
    rho = np.clip(rho, -LARGEST_RHO, LARGEST_RHO)
    return reference_ohm * (1 + rho) / (1 - rho)


def ohm_to_rho(impedance_ohm: Real, reference_ohm: float) -> Real:
    return (impedance_ohm - reference_ohm) / (impedance_ohm + reference_ohm)


def gaussian_gain(frequency_hz: Real, rise_time_s: float) -> Real:
    """Return the spectrum that turns an ideal step into a Gaussian edge of this rise time."""
    gain: Real = np.exp(-2 * (np.pi * frequency_hz * rise_time_s / RISE_SIGMAS) ** 2)
    return gain


def _held(values: Real, before: int, after: int) -> Real:
    return np.concatenate([values[:1].repeat(before), values, values[-1:].repeat(after)])


def slowed(values: Real, step_s: float, own_rise_s: float, wanted_rise_s: float) -> Real:
    """Return samples with their edges slowed from one rise time to another."""
    if wanted_rise_s <= own_rise_s or len(values) < 2:
        return values
    added_s = float(np.sqrt(wanted_rise_s**2 - own_rise_s**2))
    gain = gaussian_gain(np.fft.rfftfreq(2 * len(values), step_s), added_s)
    return np.fft.irfft(np.fft.rfft(np.append(values, values[::-1])) * gain)[: len(values)]


def averaged(values: Real, half_width: int) -> Real:
    """Return the mean of each value and `half_width` neighbours on either side."""
    if half_width < 1:
        return values
    total = np.cumsum(_held(values, half_width + 1, half_width))
    width = 2 * half_width + 1
    return (total[width:] - total[:-width]) / width


def edge_heights(values: Real, rise_samples: int) -> Real:
    """Return the change across one rise time about each sample. It peaks at every edge."""
    reach = max(rise_samples // 2, 1)
    padded = _held(averaged(values, rise_samples // 4), reach, reach)
    return padded[2 * reach :] - padded[: -2 * reach]


def unclipped_count(rho: Real) -> int:
    """Return how many samples come before an open, a short or the edge of the scope's screen.

    A scope may clip all that follows, which then shows none of its noise.
    """
    clipped = np.abs(rho) >= min(HARD_RHO, np.abs(rho).max())
    first = int(np.argmax(clipped))
    return first if first >= NOISE_SAMPLES and clipped.mean() > CLIPPED_SHARE else len(rho)


def noise_level(values: Real, lag: int) -> float:
    """Return the rms noise between samples `lag` apart, if a third of the record is smooth."""
    lag = max(min(lag, len(values) // 4), 1)
    bends = np.abs(values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag])
    # A third of a normal distribution lies within 0.431 sigma, and a bend has a variance of 6.
    return float(np.quantile(bends, 1 / 3) / (0.431 * np.sqrt(6)))
