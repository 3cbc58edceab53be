"""Unwrapped phase and delay, proof against bad points and sweeps that start several turns in."""

from typing import Any

import numpy as np

from station.checklist import Check
from station.rf.networks.network import Complex, Real, nonzero

TURN = 2 * np.pi
# A passive path delays, so a phase step is read as a lag of up to 7/8 of a turn. The other
# eighth is left for noise on a path of almost no delay.
LONGEST_STEP_TURNS = 7 / 8
# The median of five neighbours ignores two bad points in a row.
NEIGHBOURS = 5
MEDIAN_SAMPLES = 500
# Pure noise jitters by 1.8 rad, and so counts a thousandth as much as a sound point.
STEADY_POINTS, UNSTEADY_RAD = 9, 0.3


def wrap(angle: Real) -> Real:
    wrapped: Real = angle - TURN * np.round(angle / TURN)
    return wrapped


def running_median(values: Real, width: int = NEIGHBOURS) -> Real:
    """Return the median of an odd number of neighbours. The ends use the nearest full window."""
    half = min(width, len(values) - 1) // 2
    count = len(values) - 2 * half
    # A sorting network over shifted copies is several times as fast as sorting each window.
    ranks = [values[shift : shift + count] for shift in range(2 * half + 1)]
    for top in range(2 * half, half - 1, -1):
        for i in range(top):
            ranks[i], ranks[i + 1] = np.minimum(*ranks[i : i + 2]), np.maximum(*ranks[i : i + 2])
    medians = ranks[half]
    return np.concatenate([np.full(half, medians[0]), medians, np.full(half, medians[-1])])


def weighted_median(values: Real, weights: Real) -> float:
    # A few hundred values fix a median well enough. An odd stride does not lock onto a pattern.
    stride = len(values) // MEDIAN_SAMPLES | 1
    values, weights = values[::stride], weights[::stride]
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(total, total[-1] / 2)]])


def straight_line(x: Real, y: Real | Complex) -> tuple[Any, Any]:
    """Return the least-squares line's value at zero and its slope."""
    centred = x - x.mean()
    slope = centred @ y / (centred @ centred)
    return y.mean() - slope * x.mean(), slope


def steadiness(through: Complex) -> Real:
    """Return about 1 where the phase turns evenly from point to point, and about 0 in noise."""
    if len(through) < 2 * STEADY_POINTS:
        return np.ones(len(through))
    jitter = np.angle(through[2:] * through[:-2] * np.conj(through[1:-1]) ** 2) ** 2
    local = np.convolve(jitter, np.full(STEADY_POINTS, 1 / STEADY_POINTS), mode="valid")
    steady: Real = 1 / (1 + local / UNSTEADY_RAD**2) ** 2
    ends = np.ones(STEADY_POINTS // 2 + 1)
    return np.concatenate([steady[0] * ends, steady, steady[-1] * ends])


def _rough_delay_s(frequency_hz: Real, through: Complex) -> float:
    """Estimate the delay from neighbouring points alone, without unwrapping."""
    step_hz = np.diff(frequency_hz)
    change = through[:-1] * np.conj(through[1:])
    centre = TURN * (LONGEST_STEP_TURNS - 0.5)
    lag = centre + wrap(np.angle(change) - centre)
    weights = step_hz * np.minimum(np.abs(change), 1) * steadiness(through)[1:]
    # In a logarithmic or segmented sweep only the finer steps are sure to be under a turn.
    fine = step_hz <= 1.01 * np.median(step_hz)
    slope = weighted_median(lag[fine] / step_hz[fine], weights[fine])
    return (slope + weighted_median(wrap(lag - slope * step_hz) / step_hz, weights)) / TURN


def phase_lag(frequency_hz: Real, through: Complex) -> Real:
    """Return minus the phase of a transmission in radians, counted from zero at DC."""
    if len(frequency_hz) < 2:
        raise Check.SWEEP.failed("a delay needs at least two frequencies", "Measure a sweep.")
    through = nonzero(through)
    linear = TURN * frequency_hz * _rough_delay_s(frequency_hz, through)
    rest = np.conj(through / np.abs(through)) * np.exp(-1j * linear)
    # Each point takes the branch nearest to a smoothed track, so it cannot drag later ones along.
    track = np.arctan2(running_median(rest.imag), running_median(rest.real))
    track[1:] = track[0] + np.cumsum(wrap(np.diff(track)))
    lag = linear + track + wrap(np.angle(rest) - track)
    # The group delay, carried back to DC, says how many turns came before the first point.
    low = slice(max(len(lag) // 4, min(len(lag), NEIGHBOURS)))
    at_dc = straight_line(frequency_hz[low], (linear + track)[low])[0]
    anchored: Real = lag - TURN * np.round(at_dc / TURN)
    return anchored


def delay_s(frequency_hz: Real, through: Complex) -> float:
    """Return the one-way delay: the median phase delay, weighted to where it is best measured."""
    lag = phase_lag(frequency_hz, through)
    above_dc = frequency_hz > 0
    weights = frequency_hz * np.minimum(np.abs(nonzero(through)), 1) ** 2 * steadiness(through)
    return weighted_median(lag[above_dc] / (TURN * frequency_hz[above_dc]), weights[above_dc])
