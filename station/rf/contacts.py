"""Signs of a poor contact or a drifted calibration that are too slight to refuse a sweep by itself.

Either adds about the same loss at every frequency. The fitted curve takes that in without a
residual, so the uncertainty does not show it. It shows where the curve leads at DC.
"""

import numpy as np

from station.rf.propagation import Propagation
from station.rf.resample import FEWEST_POINTS

# Low enough that roughness and the launches have not yet bent the curve.
UP_TO_HZ = 2e9
# The way back to DC is too long from a sweep that starts above this share of that band.
HIGHEST_START_SHARE = 0.15
# The thinnest traces have a DC loss of 0.4 of what they gain from there to 1 GHz.
MOST_DC_SHARE = 0.5


def step_db_per_in(propagation: Propagation) -> float:
    """Return how far the loss at DC is below zero, or above what a trace's resistance explains."""
    low = propagation.frequency_hz <= UP_TO_HZ
    ghz, loss = propagation.frequency_hz[low] / 1e9, propagation.loss_db_per_in[low]
    if len(ghz) < FEWEST_POINTS or ghz[0] > HIGHEST_START_SHARE * ghz[-1]:
        return 0.0
    at_dc, *rise = np.linalg.lstsq(np.stack([np.ones_like(ghz), np.sqrt(ghz), ghz], axis=1), loss)[
        0
    ]
    return float(at_dc - np.clip(at_dc, 0, MOST_DC_SHARE * max(sum(rise), 0)))
