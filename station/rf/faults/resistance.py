"""Series resistance along a line, from the low frequencies of its reflection."""

from dataclasses import dataclass

import numpy as np

from station.rf.faults.grid import fft_size
from station.rf.networks.network import Complex, Real
from station.rf.networks.phase import TURN

# Missing low frequencies bend the step response. Over this many turns of the lowest frequency
# that was measured, the bend is still a straight drift, which can be taken out.
STRAIGHT_TURNS = 0.35
# A sweep that lacks more points than this above DC has no resistance profile.
MOST_MISSING_POINTS = 3


@dataclass(frozen=True, eq=False)
class ResistanceProfile:
    """R(z). A lumped resistance is a spike with its value as the area; so is an impedance step."""

    position_m: Real
    ohm_per_m: Real


def series_ohm(reflection: float, line_ohm: float) -> float:
    """Return the series resistance, or the step in impedance, that reflects this much."""
    return 2 * line_ohm * reflection / (1 - reflection)


def _low_pass(frequency_hz: Real) -> Real:
    window: Real = np.cos(np.pi / 2 * frequency_hz / frequency_hz[-1]) ** 2
    return window


def step_response(frequency_hz: Real, reflection: Complex, stop_s: float) -> tuple[Real, Real]:
    """Return times from zero to `stop_s`, and the step response but for an offset and a drift."""
    size, step_hz = fft_size(8 * len(frequency_hz)), frequency_hz[1] - frequency_hz[0]
    time_s = np.arange(min(int(stop_s * size * step_hz) + 1, size)) / (size * step_hz)
    spectrum = 2 * step_hz * reflection * _low_pass(frequency_hz) / (TURN * frequency_hz)
    summed = np.fft.ifft(spectrum, size, norm="forward")[: len(time_s)]
    return time_s, (summed * np.exp(1j * TURN * frequency_hz[0] * time_s)).imag


def net_step(
    frequency_hz: Real,
    reflection: Complex,
    start_s: float,
    stop_s: float,
    *,
    drift_after: bool = False,
) -> float | None:
    """Return how far the step response rises between two times, less its drift.

    The drift is read just before, or just after. Inductance and capacitance leave nothing in the
    rise. None if the sweep starts too high to tell.
    """
    margin_s = 1.5 / frequency_hz[-1]
    start_s, stop_s = start_s - margin_s, stop_s + margin_s
    step_hz = frequency_hz[1] - frequency_hz[0]
    if (frequency_hz[0] - step_hz) * 2 * (stop_s - start_s) > STRAIGHT_TURNS:
        return None
    if step_hz * (stop_s - start_s) > STRAIGHT_TURNS:
        return None
    # The rise over this span less that over its neighbour is a second difference about the time
    # that they share, and the step response is the transform of the reflection over jω.
    shared_s, sign = (stop_s, 1) if drift_after else (start_s, -1)
    omega = TURN * frequency_hz
    weights = 4 * np.sin(omega * (stop_s - start_s) / 2) ** 2 * _low_pass(frequency_hz) / omega
    return float(sign * 2 * step_hz * (weights @ (reflection * np.exp(1j * omega * shared_s)).imag))


def resistance_profile(
    frequency_hz: Real,
    reflection: Complex,
    reference_ohm: float,
    round_trip_s: float,
    speed_m_per_s: float,
) -> ResistanceProfile | None:
    """Return R(z) of a uniform sweep: the growth along the line of Z (1 + ρ) / (1 - ρ)."""
    step_hz = float(frequency_hz[1] - frequency_hz[0])
    if frequency_hz[0] > (MOST_MISSING_POINTS + 1) * step_hz:
        return None
    size = fft_size(4 * len(frequency_hz))
    step_s = 1 / (size * step_hz)
    early = max(min(int(size - round_trip_s / step_s) // 4, size // 32), 1)
    samples = np.arange(-early, int(round_trip_s / step_s) + 1)
    time_s = samples * step_s
    summed = np.fft.ifft(reflection * _low_pass(frequency_hz), size)[samples % size]
    rise = 2 * (summed * np.exp(1j * TURN * frequency_hz[0] * time_s)).real
    # Nothing returns before the stimulus, so what shows there is the missing DC point.
    rise -= np.median(rise[: max(early // 2, 1)])
    rho = np.clip(np.cumsum(rise) - rise / 2, -0.9, 0.9)
    ohm_per_m = 2 * reference_ohm * rise / (1 - rho) ** 2 / (speed_m_per_s * step_s / 2)
    return ResistanceProfile(speed_m_per_s * time_s[early:] / 2, ohm_per_m[early:])
