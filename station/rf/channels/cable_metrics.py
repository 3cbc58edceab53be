"""A cable's curves over frequency, their margins to a mask, and its skew."""

from dataclasses import dataclass, replace

import numpy as np

from station.errors import InputError
from station.rf.channels.limit_lines import LimitLine
from station.rf.networks.network import Complex, Real, Sweep, decibels
from station.rf.networks.phase import TURN, phase_lag, weighted_median
from station.rf.networks.ports import Thru, mixed_mode
from station.rf.networks.resample import FEWEST_POINTS, SAME_FREQUENCY
from station.rf.networks.spans import Span, within
from station.units import format_frequency

# By default the deviation is taken up to where the loss passes this, since noise follows.
DEEPEST_DB = 40.0


@dataclass(frozen=True, eq=False)
class DecibelCurve:
    """Losses are positive: a return loss of 20 dB is a reflection of 0.1."""

    frequency_hz: Real
    db: Real
    doubtful_hz: tuple[Span, ...] = ()

    def covers(self, start_hz: float, stop_hz: float) -> bool:
        low_hz, high_hz = self.frequency_hz[[0, -1]]
        return bool(
            low_hz * (1 - SAME_FREQUENCY) <= start_hz and stop_hz <= high_hz * (1 + SAME_FREQUENCY)
        )

    def at(self, frequency_hz: float) -> float | None:
        """Return the value, or None outside the band and where the measurement is in doubt."""
        doubted = within(np.array(frequency_hz), self.doubtful_hz)
        if doubted or not self.covers(frequency_hz, frequency_hz):
            return None
        return float(np.interp(frequency_hz, self.frequency_hz, self.db))


@dataclass(frozen=True)
class Margin:
    """Where a curve comes nearest to its mask. A negative margin is a failure."""

    margin_db: float
    frequency_hz: float
    complete: bool
    """False if part of the mask is outside the band or in doubt: then the curve cannot pass."""
    value_db: float
    limit_db: float


def loss_curve(
    frequency_hz: Real, *waves: Complex, doubtful_hz: tuple[Span, ...] = ()
) -> DecibelCurve:
    """Return the loss of the strongest of some waves at each frequency."""
    return DecibelCurve(frequency_hz, -decibels(np.max(np.abs(waves), axis=0)), doubtful_hz)


def worst_margin(curve: DecibelCurve, line: LimitLine) -> Margin | None:
    """Return the least margin over the points and the segments' ends, or None if none is shared."""
    hz, sign = curve.frequency_hz, 1 if line.bound == "max" else -1
    start_hz, stop_hz = line.band_hz
    doubted = any(low <= stop_hz and high >= start_hz for low, high in curve.doubtful_hz)
    edges_hz = [start_hz, *(segment.stop_hz for segment in line.segments)]
    edges_hz = [edge for edge in edges_hz if curve.covers(edge, edge)]
    at_hz = np.union1d(hz[within(hz, (line.band_hz,))], edges_hz)
    at_hz = at_hz[~within(at_hz, curve.doubtful_hz)]
    if not len(at_hz):
        return None
    value_db, limit_db = np.interp(at_hz, hz, curve.db), line.at(at_hz)
    margin_db = sign * (limit_db - value_db)
    worst = int(np.argmin(margin_db))
    return Margin(
        float(margin_db[worst]),
        float(at_hz[worst]),
        curve.covers(*line.band_hz) and not doubted,
        float(value_db[worst]),
        float(limit_db[worst]),
    )


def loss_deviation(loss: DecibelCurve, band_hz: Span | None = None) -> DecibelCurve:
    """Return the insertion loss less its fit by a0 + a1 sqrt(f) + a2 f + a4 f².

    The fit is weighted by the transmission, so that a deep notch shows and does not bend it.
    """
    hz = loss.frequency_hz
    if band_hz is None:
        clear = np.flatnonzero(loss.db <= DEEPEST_DB)
        band_hz = (float(hz[0]), float(hz[clear[-1] if len(clear) else 0]))
    inside = within(hz, ((band_hz[0] * (1 - SAME_FREQUENCY), band_hz[1] * (1 + SAME_FREQUENCY)),))
    hz, db = hz[inside], loss.db[inside]
    weights = 10 ** (-db / 20) * ~within(hz, loss.doubtful_hz)
    if np.count_nonzero(weights) < FEWEST_POINTS:
        raise InputError(
            f"too few valid points lie between {format_frequency(band_hz[0])} and "
            f"{format_frequency(band_hz[1])} to fit the insertion loss. Measure that band."
        )
    return DecibelCurve(hz, db - fitted_loss_db(hz, db, weights), loss.doubtful_hz)


def deviation_size(loss: DecibelCurve, band_hz: Span | None) -> DecibelCurve:
    """Return |deviation| from a fit over a limit's own band, as cable specifications have it."""
    if band_hz and loss.covers(*band_hz):
        curve = loss_deviation(loss, band_hz)
        hz = np.concatenate([band_hz[:1], curve.frequency_hz[1:-1], band_hz[1:]])
        curve = replace(curve, frequency_hz=hz)
    else:
        curve = loss_deviation(loss)
    return replace(curve, db=np.abs(curve.db))


def fitted_loss_db(frequency_hz: Real, loss_db: Real, weights: Real) -> Real:
    """Return a0 + a1 sqrt(f) + a2 f + a4 f², by least squares with each row times its weight."""
    x = frequency_hz / frequency_hz[-1]
    terms = np.stack([np.ones_like(x), np.sqrt(x), x, x**2], axis=1)
    fitted: Real = terms @ np.linalg.lstsq(terms * weights[:, None], loss_db * weights)[0]
    return fitted


def mode_conversion(sweep: Sweep, thru: Thru, doubtful_hz: tuple[Span, ...] = ()) -> DecibelCurve:
    """Return the loss from the differential mode at port 1 to the common mode at port 2: SCD21."""
    converted = mixed_mode(sweep, thru)[:, 3, 0]
    return loss_curve(sweep.frequency_hz, converted, doubtful_hz=doubtful_hz)


def reflected_conversion(
    sweep: Sweep, thru: Thru, doubtful_hz: tuple[Span, ...] = ()
) -> DecibelCurve:
    """Return the loss of the worse of SCD11 and SCD22."""
    modes = mixed_mode(sweep, thru)
    return loss_curve(sweep.frequency_hz, modes[:, 2, 0], modes[:, 3, 1], doubtful_hz=doubtful_hz)


def common_return_loss(
    sweep: Sweep, thru: Thru, doubtful_hz: tuple[Span, ...] = ()
) -> DecibelCurve:
    """Return the loss of the worse of SCC11 and SCC22."""
    modes = mixed_mode(sweep, thru)
    return loss_curve(sweep.frequency_hz, modes[:, 2, 2], modes[:, 3, 3], doubtful_hz=doubtful_hz)


def conversion_less_loss(
    sweep: Sweep, thru: Thru, doubtful_hz: tuple[Span, ...] = ()
) -> DecibelCurve:
    """Return the loss of SCD21 less that of SDD21."""
    modes = mixed_mode(sweep, thru)
    apart_db = decibels(modes[:, 1, 0]) - decibels(modes[:, 3, 0])
    return DecibelCurve(sweep.frequency_hz, apart_db, doubtful_hz)


# By their metrics' names.
OF_MODES = {
    curve.__name__: curve
    for curve in (mode_conversion, reflected_conversion, conversion_less_loss, common_return_loss)
}


def skew_s(sweep: Sweep, thru: Thru) -> float:
    """Return how much later the positive leg arrives than the negative, driven differentially.

    In a coupled pair the skew fades with frequency, so the median favours the low band.
    """
    (near_p, far_p), (near_n, far_n) = ((near - 1, far - 1) for near, far in thru.paths)
    sweep = sweep.select(sweep.frequency_hz > 0)
    hz, s = sweep.frequency_hz, sweep.s
    positive = s[:, far_p, near_p] - s[:, far_p, near_n]
    negative = s[:, far_n, near_n] - s[:, far_n, near_p]
    apart = phase_lag(hz, positive) - phase_lag(hz, negative)
    return weighted_median(apart / (TURN * hz), np.abs(positive * negative))
