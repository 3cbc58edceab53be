"""A sampling scope's record, and the incident edge in it."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from station.checklist import Check
from station.rf.networks.network import Real
from station.rf.tdr.trace import RISE_SIGMAS, averaged, noise_level

Quantity = Literal["ohm", "rho", "volt"]

# Noise alone spans up to about eight times its rms in a long record.
STEP_NOISES = 12.0
# Even a noiseless record differs by this share of its values, from rounding.
ROUNDING = 1e-9
# Enough for a level, an edge and another level.
FEWEST_SAMPLES = 12
# The noise on an edge is sought within so many samples of it. Few tell it only roughly.
NEARBY_SAMPLES = (6, 12, 24)


@dataclass(frozen=True, eq=False)
class Waveform:
    """Evenly spaced samples in seconds, and in ohms, rho or volts."""

    time_s: Real
    values: Real
    quantity: Quantity

    @property
    def step_s(self) -> float:
        return float(self.time_s[1] - self.time_s[0])


@dataclass(frozen=True)
class Edge:
    """The first edge of a record. Positions and times are in samples."""

    base: float
    height: float
    middle: float
    rise: float


def fastest_rise(values: Real) -> float | None:
    """Return the rise time of the steepest edge in samples, or None if there is only noise."""
    noise = max(noise_level(values, 1), ROUNDING * float(np.abs(values).max()))

    def changes(lag: int) -> Real:
        smooth = averaged(values, lag // 8)
        return np.abs(smooth[lag:] - smooth[:-lag])

    def noise_at(place: int, lag: int) -> float:
        """Jitter turns slope into noise, so an edge is far noisier than the levels beside it."""
        reaches = {max(lag, reach) for reach in NEARBY_SAMPLES}
        return max(noise, *(noise_level(values[max(place - r, 0) : place + r], 1) for r in reaches))

    # An edge makes 80 % of its change within one rise time, and all of it within three.
    for lag in np.unique(np.geomspace(1, max(len(values) // 4, 1), 60).astype(int)):
        whole, within = float(changes(3 * lag).max()), changes(lag)
        least = STEP_NOISES * noise_at(int(within.argmax()) + lag // 2, lag) / np.sqrt(lag // 4 + 1)
        if whole > least and within.max() >= 0.8 * whole:
            # The share made in half that time gives a Gaussian's width, less that of the smoothing.
            half = max(int(lag) // 2, 1)
            share = float(np.clip(changes(half).max() / whole, 0.1, 0.999))
            sigma = half / (2 * NormalDist().inv_cdf((1 + share) / 2))
            box_squared = ((2 * (half // 8) + 1) ** 2 - 1) / 12
            return float(np.clip(RISE_SIGMAS * np.sqrt(max(sigma**2 - box_squared, 0)), 1, lag))
    return None


def first_edge(values: Real) -> Edge:
    """Return the first large edge, up to its peak if it is a pulse, or raise if there is none."""
    span = float(np.ptp(values))
    noise = noise_level(values, len(values) // 50)
    rise = fastest_rise(values)
    no_step = Check.SIGNAL.failed(
        f"holds no step: it spans {span:.3g}, with noise of {noise:.2g} rms",
        "Check that the step generator is on, and save the TDR channel from before its incident "
        "edge.",
    )
    if rise is None or span < STEP_NOISES * noise:
        raise no_step
    smooth = averaged(values, int(rise) // 4)
    # The incident step is at least half of the span, which an open doubles.
    leaves = int(np.argmax(np.abs(smooth - np.median(smooth[:3])) > span / 4))
    lead = values[: max(leaves - int(1.5 * rise), 0)]
    if len(lead) < 2:
        raise no_step
    base = float(np.median(lead))
    sign = np.sign(smooth[leaves] - base)
    lifted = sign * (smooth - base)
    top = lifted[leaves : leaves + int(2 * rise) + 2]
    plateau = lifted[leaves + int(1.5 * rise) : leaves + int(4 * rise) + 1]
    if len(plateau) < 2:
        raise no_step
    height = float(np.median(plateau))
    if height < top.max() / 2:
        height = float(top.max())
    if height < STEP_NOISES / 2 * max(noise, float(np.std(lead))):
        raise no_step

    def crossing(share: float) -> float:
        after = len(lead) + int(np.argmax(lifted[len(lead) :] >= share * height))
        return float(np.interp(share * height, lifted[after - 1 : after + 1], [after - 1, after]))

    # The smoothing has slowed the edge, as a box of that width does.
    box_squared = RISE_SIGMAS**2 * ((2 * (int(rise) // 4) + 1) ** 2 - 1) / 12
    own = np.sqrt(max((crossing(0.9) - crossing(0.1)) ** 2 - box_squared, 1))
    return Edge(base, float(sign * height), crossing(0.5), float(own))
