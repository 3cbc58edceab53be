"""The frequency grid that echoes need: equal steps, fine enough for the line's length."""

import math
from dataclasses import replace

import numpy as np

from station.checklist import Check
from station.names import counted
from station.rf.networks.network import Real, Sweep
from station.units import format_frequency

# Fewer points than this leave no room to tell an echo from the noise.
FEWEST_POINTS = 16
# Frequencies rounded by less than this share of a step still make a uniform grid.
UNIFORM = 0.02
# The round trip must leave this much of the alias-free range for the ends' own echoes.
FULLEST_RANGE = 0.9
# A spline follows a phasor closely up to this many turns from point to point.
SPLINE_TURNS = 0.2


def uniform(sweep: Sweep, round_trip_s: float | None) -> Sweep:
    """Return the sweep above DC in equal steps, as far up as its own steps allow that."""
    sweep = sweep.select(sweep.frequency_hz > 0) if sweep.start_hz <= 0 else sweep
    hz = sweep.frequency_hz
    check_points(hz)
    even_hz = np.linspace(hz[0], hz[-1], len(hz))
    if np.abs(hz - even_hz).max() <= UNIFORM * (even_hz[1] - even_hz[0]):
        return replace(sweep, frequency_hz=even_hz)
    from scipy.interpolate import CubicSpline

    steps_hz = np.diff(hz)
    longest_hz = SPLINE_TURNS / round_trip_s if round_trip_s else 4 * float(np.median(steps_hz))
    coarse = np.flatnonzero(steps_hz > longest_hz)
    count = int(coarse[0]) + 1 if len(coarse) else len(hz)
    if count < FEWEST_POINTS:
        raise Check.SWEEP.failed(
            "the frequency steps are uneven, and too coarse for this length",
            f"Measure a linear sweep with a step under {format_frequency(longest_hz)}.",
        )
    points = max(int(np.ceil((hz[count - 1] - hz[0]) / steps_hz[: count - 1].max())) + 1, count)
    even_hz = np.linspace(hz[0], hz[count - 1], points)
    return replace(sweep, frequency_hz=even_hz, s=CubicSpline(hz[:count], sweep.s[:count])(even_hz))


def fft_size(least: float) -> int:
    """Return the next power of two."""
    return 1 << math.ceil(math.log2(least))


def check_points(frequency_hz: Real) -> None:
    if (count := np.count_nonzero(frequency_hz > 0)) < FEWEST_POINTS:
        raise Check.SWEEP.failed(
            f"has {counted(int(count), 'frequency', 'frequencies')}, too few to look for faults",
            "Measure 200 points or more.",
        )


def check_range(frequency_hz: Real, round_trip_s: float) -> None:
    """Raise if a uniform sweep's step is too coarse for echoes that take this long."""
    step_hz = float(frequency_hz[1] - frequency_hz[0])
    if round_trip_s * step_hz > FULLEST_RANGE:
        raise Check.SWEEP.failed(
            f"a step of {format_frequency(step_hz)} is too coarse for this length: echoes from a "
            f"round trip of up to {round_trip_s * 1e9:.3g} ns would fold back",
            f"Measure with a step under {format_frequency(0.5 / round_trip_s)}.",
        )
