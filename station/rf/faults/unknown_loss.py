"""The size of an echo from a line whose loss was not measured.

Loss vanishes towards DC, so the echo's lowest bands show what the whole band hides.
"""

from dataclasses import dataclass, replace

import numpy as np

from station.rf.faults.echoes import PREDICTION_MARGIN, TIMES_MEDIAN, peaks, sidelobes, transform
from station.rf.faults.grid import FEWEST_POINTS
from station.rf.faults.scan import SOFT_WIDTH_S, Scan, View
from station.rf.faults.shape import Shape, fit_size, gamma0_from_slope
from station.rf.networks.network import Real

# A band sizes an echo if noise and the other echoes' sidelobes are under this share of it.
USABLE_ERROR = 0.03
# Echoes this many cells apart have main lobes that hardly meet.
APART_CELLS = 3.0
# Up to this many cells wide, a soft fault's echo is within 6 % of the derivative.
NARROW_CELLS = 0.3
# Beyond this factor the difference between two bands is more likely the fault's own shape.
MOST_RESTORED = 1.3
# A size is changed only by more than this many times its error.
CERTAIN = 2.0


@dataclass(frozen=True)
class _Reading:
    size: float
    error: float
    """As a share of the size."""
    root_hz: float
    """The square root of the band's middle, with which the skin loss grows."""


def _readings(view: View, widest: Scan, shape: Shape, gap_s: float, shade: Real) -> list[_Reading]:
    """Return the echo's size in the whole band and its lower halves, where they show it clearly."""
    hz, time_s, readings = view.frequency_hz, shape.time_s, []
    count = len(hz)
    while count >= FEWEST_POINTS:
        band = transform(hz[:count], view.reflection[:count], -view.lead_s, view.path.round_trip_s)
        noise = widest.at(widest.noise, time_s) * np.sqrt(len(hz) / count)
        count //= 2
        if gap_s < APART_CELLS * band.cell_s:
            break
        if not shape.flat and max(shape.width_s, SOFT_WIDTH_S) * band.high_hz > NARROW_CELLS:
            continue
        found = peaks(band, TIMES_MEDIAN * noise)
        others = [peak for peak in found if abs(band.time_s[peak] - time_s) > band.cell_s / 2]
        lobes = float(sidelobes(band, others, np.array([time_s]))[0]) / PREDICTION_MARGIN
        error = (noise + lobes) / float(np.interp(time_s, band.time_s, band.envelope))
        if error <= USABLE_ERROR:
            grid_hz = band.model_hz
            path = view.gain(grid_hz, time_s) * np.interp(grid_hz, hz, shade)
            size = fit_size(band, time_s, path, soft=not shape.flat)
            readings.append(_Reading(size, error, float(np.sqrt(grid_hz.mean()))))
    return readings


def before_loss(
    view: View, widest: Scan, shape: Shape, others_s: list[float], shade: Real
) -> Shape:
    """Return an echo's shape with the size that it has towards DC, where that is larger.

    `others_s` are the times of the other echoes, and `shade` the share of this one that those
    ahead let through, at the view's frequencies.
    """
    ends_s = [0.0, view.path.round_trip_s - view.far_s / 2]
    gap_s = min(abs(other_s - shape.time_s) for other_s in others_s + ends_s)
    readings = _readings(view, widest, shape, gap_s, shade)
    if not readings:
        return shape
    lowest, wider = readings[-1], readings[-3:][0]
    size, error = lowest.size, lowest.error
    if (ratio := lowest.size / wider.size) > 1 + CERTAIN * error:
        power = lowest.root_hz / (wider.root_hz - lowest.root_hz)
        size, error = size * min(ratio**power, MOST_RESTORED), (1 + power) * error
    if size / shape.size < 1 + CERTAIN * error:
        return shape
    if shape.flat:
        return replace(shape, flat=size)
    gamma0 = shape.gamma0 and gamma0_from_slope(size, 2 / shape.width_s)
    return replace(shape, slope_s=size, gamma0=gamma0)
