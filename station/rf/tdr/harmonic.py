"""A reflection on the grid that a low-pass transform needs: every multiple of one frequency."""

from dataclasses import dataclass

import numpy as np

from station.checklist import Check, FailedCheckError
from station.names import counted
from station.rf.networks.network import Complex, Real
from station.rf.networks.phase import TURN
from station.rf.networks.resample import FEWEST_POINTS
from station.units import format_frequency, format_time

# The share of the alias-free time, 1 / step, that a line's round trip may fill. The rest shows
# where the trace is zero. Between points, a phasor can be followed only if it turns more slowly.
HARMONIC_FILL, INTERPOLATED_FILL = 0.75, 0.5
# Files round their frequencies. This share of a step turns no echo by more than a degree.
ON_GRID = 0.003
# An uneven sweep is resampled to leave room for this many round trips of multiple echoes.
ROUND_TRIPS = 8
MOST_HARMONICS = 500_000
# Eight neighbours follow a quarter turn per step within 2.5 %, and an eighth within 0.02 %.
TAPS = np.arange(-3, 5)
# The fit below the first point: how far up it reads (in cycles over the round trip), from how many
# points, and the share of the data that it takes for noise and calibration error.
FIT_CYCLES, FIT_POINTS, FIT_NOISE = 3.0, 40, 0.003


@dataclass(frozen=True, eq=False)
class Harmonics:
    step_hz: float
    reflection: Complex
    """At 1, 2, 3... times `step_hz`."""
    cut_short: bool
    """The sweep goes on above the last harmonic, but in steps too coarse for the line."""

    @property
    def stop_hz(self) -> float:
        return self.step_hz * len(self.reflection)


def too_coarse(step_hz: float, round_trip_s: float) -> FailedCheckError:
    return Check.SWEEP.failed(
        f"steps of {format_frequency(step_hz)} are too coarse for a round trip of "
        f"{format_time(round_trip_s)}: echoes would fold back onto the line",
        f"Measure with steps of {format_frequency(float(f'{0.4 / round_trip_s:.1e}'))} or less.",
    )


def require_points(frequency_hz: Real) -> None:
    if (count := int(np.sum(frequency_hz > 0))) < FEWEST_POINTS:
        raise Check.SWEEP.failed(
            f"has {counted(count, 'frequency', 'frequencies')} above DC, and a profile needs at "
            f"least {FEWEST_POINTS}",
            "Measure with more points.",
        )


def _even_step_hz(frequency_hz: Real) -> float | None:
    """Return the step of a linear sweep, which may have lost the odd point."""
    steps_hz = np.diff(frequency_hz)
    counts = np.round(steps_hz / np.median(steps_hz))
    step_hz = float((frequency_hz[-1] - frequency_hz[0]) / counts.sum())
    even = np.mean(np.abs(steps_hz / step_hz - 1) < 0.02) > 0.95 and counts.max() <= 3
    return step_hz if even else None


def _below_first_point(
    frequency_hz: Real, reflection: Complex, round_trip_s: float, wanted_hz: Real
) -> Complex:
    """Extrapolate with the weakest train of real, causal echoes that fits the lowest points.

    Echoes are expected anywhere along the line, and ever less after its end.
    """
    top = np.searchsorted(frequency_hz, frequency_hz[0] + FIT_CYCLES / round_trip_s)
    top = np.clip(top, FEWEST_POINTS, len(frequency_hz)) - 1
    targets_hz = np.linspace(frequency_hz[0], frequency_hz[top], FIT_POINTS)
    picks = np.unique(np.searchsorted(frequency_hz, targets_hz))
    trips = np.linspace(-0.05, 4, FIT_POINTS)
    weights = np.where(trips <= 1.05, 1, 0.2 / np.maximum(trips, 1) ** 3)

    def echoes(hz: Real) -> Complex:
        basis: Complex = weights * np.exp(-1j * TURN * np.outer(hz, trips * round_trip_s))
        return basis

    known = echoes(frequency_hz[picks])
    normal = (known.conj().T @ known).real + FIT_NOISE**2 * np.sum(weights**2) * np.eye(len(trips))
    return echoes(wanted_hz) @ np.linalg.solve(normal, (known.conj().T @ reflection[picks]).real)


def _shifted(values: Complex, offset: float, turns: float) -> Complex:
    """Interpolate evenly spaced values at one offset, about a delay of `turns` per step."""
    lagrange = [np.prod((offset - TAPS[tap != TAPS]) / (tap - TAPS[tap != TAPS])) for tap in TAPS]
    weights = lagrange * np.exp(1j * TURN * turns * (TAPS - offset))
    return np.convolve(values, weights[::-1], "valid")


def harmonics(
    frequency_hz: Real, reflection: Complex, round_trip_s: float, highest_hz: float
) -> Harmonics:
    """Resample the reflection of a line of this round trip, up to `highest_hz` at most."""
    require_points(frequency_hz)
    hz, reflection = frequency_hz[frequency_hz > 0], reflection[frequency_hz > 0]
    step_hz, cut_short = _even_step_hz(hz), False
    if step_hz is None:
        coarse = np.flatnonzero(np.diff(hz) * round_trip_s > INTERPOLATED_FILL)
        if len(coarse):
            if coarse[0] < FEWEST_POINTS:
                raise too_coarse(hz[coarse[0] + 1] - hz[coarse[0]], round_trip_s)
            hz, reflection = hz[: coarse[0] + 1], reflection[: coarse[0] + 1]
            cut_short = bool(hz[-1] < highest_hz)
        step_hz = min(float(np.diff(hz).max()), 1 / (ROUND_TRIPS * round_trip_s))
    top_hz = min(hz[-1], max(highest_hz, FEWEST_POINTS * step_hz))
    step_hz = max(step_hz, top_hz / MOST_HARMONICS)
    order = hz / step_hz
    on_grid = bool(np.all(np.abs(order - np.round(order)) < ON_GRID))
    if step_hz * round_trip_s > (HARMONIC_FILL if on_grid else INTERPOLATED_FILL):
        raise too_coarse(step_hz, round_trip_s)

    grid_hz = step_hz * np.arange(1, int(top_hz / step_hz + ON_GRID) + 1)
    missing = int(np.sum(grid_hz < hz[0] - ON_GRID * step_hz))
    if on_grid and round(order[-1] - order[0]) == len(hz) - 1:
        measured = reflection[: len(grid_hz) - missing]
    elif np.all(np.abs(order - order[0] - np.arange(len(hz))) < ON_GRID):
        earlier_hz = hz[0] + step_hz * TAPS[TAPS < 0]
        lowest = _below_first_point(
            hz, reflection, round_trip_s, np.append(grid_hz[:missing], earlier_hz)
        )
        offset, turns = missing + 1 - order[0], step_hz * round_trip_s / 2
        measured = _shifted(np.append(lowest[missing:], reflection), offset, turns)
        return Harmonics(step_hz, np.append(lowest[:missing], measured)[: len(grid_hz)], cut_short)
    else:
        from scipy.interpolate import CubicSpline

        # Seen from the middle of the line, the echoes of both ends turn half as fast.
        used = slice(int(np.searchsorted(hz, top_hz)) + FEWEST_POINTS)
        turn = 1j * np.pi * round_trip_s
        slow = CubicSpline(hz[used], reflection[used] * np.exp(turn * hz[used]))
        measured = slow(grid_hz[missing:]) * np.exp(-turn * grid_hz[missing:])
    if missing:
        lowest = _below_first_point(hz, reflection, round_trip_s, grid_hz[:missing])
        measured = np.concatenate([lowest, measured])
    return Harmonics(step_hz, measured, cut_short)
