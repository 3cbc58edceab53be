"""The response to one symbol, and the distribution of the sum of many such responses."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from station.checklist import Check
from station.rf.networks.network import Complex, Real, nonzero
from station.rf.networks.phase import TURN, straight_line, weighted_median
from station.units import format_frequency

SAMPLES_PER_UI = 32
# Frequencies that are rounded by less than this share of a step are still on the grid.
ON_GRID = 0.02
# A spline follows an echo within 3 % while it turns by this much from point to point.
SPLINE_TURNS = 0.25
# A sweep may have lost the odd point.
MOST_GUESSED_SHARE = 0.01
# Fading over this many steps spreads an echo over a small part of the time that the sweep shows.
LOW_STEPS = 40
# This low, a line loses mostly in its copper.
SKIN_BAND_HZ = 500e6


def evenly(hz: Real, values: Complex, delay_s: float, baud_hz: float) -> tuple[Real, Complex]:
    """Return a response in equal steps. Its echoes lie between zero and twice `delay_s`."""
    steps_hz = np.diff(hz)
    even_hz = np.linspace(hz[0], hz[-1], len(hz))
    if np.abs(hz - even_hz).max() <= ON_GRID * steps_hz.mean():
        return even_hz, values
    # Counted down from the top, the grid keeps the points of a segmented sweep's main part.
    step_hz = weighted_median(steps_hz, steps_hz * (hz[:-1] < baud_hz))
    even_hz = hz[-1] - step_hz * np.arange(int((hz[-1] - hz[0]) / step_hz), -1, -1)
    below = np.clip(np.searchsorted(hz, even_hz) - 1, 0, len(steps_hz) - 1)
    between = np.minimum(even_hz - hz[below], hz[below + 1] - even_hz) > ON_GRID * step_hz
    guessed = between & (steps_hz[below] * delay_s > SPLINE_TURNS)
    if guessed[even_hz <= baud_hz].mean() > MOST_GUESSED_SHARE:
        raise Check.SWEEP.failed(
            f"the frequency steps are uneven, and {format_frequency(float(steps_hz.max()))} is too "
            "coarse for this length",
            "Measure a linear sweep.",
        )
    return even_hz, _between(hz, values, delay_s, even_hz)


def _between(hz: Real, values: Complex, delay_s: float, wanted_hz: Real) -> Complex:
    from scipy.interpolate import CubicSpline

    turn = 1j * TURN * delay_s
    slow = CubicSpline(hz, values * np.exp(turn * hz))(wanted_hz)
    return np.asarray(slow * np.exp(-turn * wanted_hz))


def from_dc(hz: Real, through: Complex, delay_s: float) -> list[tuple[Real, Complex]]:
    """Return an even sweep of a through path as a low and a high part, which add up to it.

    A through path passes most at DC. There the sum must run over multiples of the step, or a slow
    wave is left that reads as interference. So only the low part is interpolated.
    """
    step_hz = hz[1] - hz[0]
    low_hz = step_hz * np.arange(int(min(hz[0] + LOW_STEPS * step_hz, hz[-1]) / step_hz) + 1)
    below = low_hz < hz[0] - ON_GRID * step_hz
    low = _between(hz, through, delay_s, low_hz)
    if below.any():
        low[below] = _below_first_point(hz, through, delay_s, low_hz[below])

    def fade(at_hz: Real) -> Real:
        return np.sin(np.interp(at_hz, [hz[0], low_hz[-1]], [0, np.pi / 2])) ** 2

    return [(low_hz, low * (1 - fade(low_hz))), (hz, through * fade(hz))]


def _below_first_point(hz: Real, through: Complex, delay_s: float, wanted_hz: Real) -> Complex:
    """Continue a line to DC by the skin effect, whose loss and phase both grow with √f."""
    fitted = slice(max(int(np.searchsorted(hz, hz[0] + SKIN_BAND_HZ)), 3))
    skin = min(straight_line(np.sqrt(hz[fitted]), np.log(np.abs(nonzero(through[fitted]))))[1], 0)

    def line(at_hz: Real) -> Complex:
        return np.asarray(np.exp(skin * (1 + 1j) * np.sqrt(at_hz) - 1j * TURN * at_hz * delay_s))

    first = through[0] / line(hz[:1])[0]
    at_dc = np.copysign(abs(first), first.real)
    return np.asarray(line(wanted_hz) * np.interp(wanted_hz, [0, hz[0]], [at_dc, first]))


def pulse_response(
    frequency_hz: Real, response: Complex, baud_hz: float, start_s: float, intervals: int
) -> Real:
    """Return the response to a pulse of one unit interval, by intervals and phases within them.

    The chirp z-transform sums the even sweep as it is. So the sweep need not be at multiples of
    its step, and no echo is interpolated. What lies outside the sweep counts as zero.
    """
    from scipy.fft import fft, ifft, next_fast_len

    hz, count = frequency_hz, intervals * SAMPLES_PER_UI
    step_hz, step_s = (hz[-1] - hz[0]) / (len(hz) - 1), 1 / (baud_hz * SAMPLES_PER_UI)
    # Each point stands for one step of the spectrum, but none for what lies below DC.
    widths_hz = np.minimum(step_hz, hz + step_hz / 2)
    # The pulse is the first 32 samples from t = 0, as in IEEE's script. Sampled at other times, a
    # channel's COM moves by up to 0.07 dB.
    shift_s = (round(start_s / step_s) - (SAMPLES_PER_UI - 1) / 2) * step_s
    pulse = np.sinc(hz / baud_hz) * np.exp(1j * TURN * hz * shift_s) / baud_hz
    # Bluestein's form, since importing scipy.signal for it takes longer than all of COM.
    chirp = np.exp(1j * np.pi * step_hz * step_s * np.arange(max(count, len(hz))) ** 2.0)
    kernel = np.concatenate([chirp[len(hz) - 1 : 0 : -1], chirp[:count]]).conj()
    size = next_fast_len(len(kernel))
    terms = 2 * widths_hz * pulse * response * chirp[: len(hz)]
    summed = ifft(fft(terms, size) * fft(kernel, size))[len(hz) - 1 : len(kernel)] * chirp[:count]
    samples: Real = (summed * np.exp(1j * TURN * hz[0] * step_s * np.arange(count))).real
    return samples.reshape(intervals, SAMPLES_PER_UI)


def strongest_phase(pulse: Real) -> Real:
    """Return the samples, one for each unit interval, of the phase with the most energy."""
    return pulse[:, np.argmax(np.sum(pulse**2, axis=0))]


@dataclass(frozen=True, eq=False)
class Distribution:
    """Probabilities in bins of equal width, symmetric about the middle one, which is zero."""

    probabilities: Real
    width: float

    @classmethod
    def of_symbols(cls, samples: Real, levels: int, width: float) -> Self:
        """Return that of a sum of samples, each times one of some equally likely levels."""
        sizes = np.sort(np.abs(samples[np.abs(samples) > width]))
        shifts = np.rint(np.outer(sizes / width, np.linspace(-1, 1, levels))).astype(int)
        probabilities = np.ones(1)
        # The smallest come first, so that the array stays short for as long as it can.
        for row in (shifts - shifts[:, :1]).tolist():
            wider, share = np.zeros(len(probabilities) + row[-1]), probabilities / levels
            for shift in row:
                wider[shift : shift + len(share)] += share
            # Tails this thin count for nothing at any error ratio, and are slow to carry.
            tail = int(np.argmax(wider > 1e-40))
            probabilities = wider[tail : len(wider) - tail]
        return cls(probabilities, width)

    def reach(self, probability: float, sigma: float = 0.0) -> float:
        """Return the size that the sum exceeds on one side so often, with Gaussian noise added."""
        count = len(self.probabilities)
        values = (np.arange(count) - count // 2) * self.width
        if not sigma:
            return abs(float(values[np.searchsorted(np.cumsum(self.probabilities), probability)]))
        from scipy.special import ndtr

        low, high = 0.0, values[-1] + 10 * sigma
        while high - low > self.width / 10:
            middle = (low + high) / 2
            often = self.probabilities @ ndtr((values - middle) / sigma) > probability
            low, high = (middle, high) if often else (low, middle)
        return float(high)
