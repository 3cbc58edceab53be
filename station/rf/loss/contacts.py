"""Signs of a poor contact or a drifted calibration that no check of a single sweep can see.

Either adds about the same loss at every frequency. The fitted curve takes that in without a
residual, so the uncertainty does not show it. It shows where the curve leads at DC.
"""

import numpy as np

from station.checklist import Check
from station.rf.loss.propagation import Propagation
from station.rf.networks.resample import FEWEST_POINTS

# Low enough that roughness and the launches have not yet bent the curve.
UP_TO_HZ = 2e9
# The way back to DC is too long from a sweep that starts above this share of that band.
HIGHEST_START_SHARE = 0.15
# The thinnest traces have a DC loss of 0.4 of what they gain from there to 1 GHz.
MOST_DC_SHARE = 0.5
# A step in the whole line's loss, in dB. Sound real pairs reach 0.06, and 1 ohm in one leg adds
# 0.04. This is a bad measurement if it is also this share of the line's mean loss below 4 GHz.
CLEAR_STEP_DB, CLEAR_STEP_SHARE = 0.2, 0.1
LOW_BAND_HZ = 4e9


def step_db_per_in(propagation: Propagation) -> float:
    """Return how far the loss at DC is below zero, or above what a trace's resistance explains."""
    low = propagation.frequency_hz <= UP_TO_HZ
    ghz, loss = propagation.frequency_hz[low] / 1e9, propagation.loss_db_per_in[low]
    if len(ghz) < FEWEST_POINTS or ghz[0] > HIGHEST_START_SHARE * ghz[-1]:
        return 0.0
    terms = np.stack([np.ones_like(ghz), np.sqrt(ghz), ghz], axis=1)
    at_dc, *rise = np.linalg.lstsq(terms, loss)[0]
    return float(at_dc - np.clip(at_dc, 0, MOST_DC_SHARE * max(sum(rise), 0)))


def check_contacts(propagation: Propagation, inches: float) -> None:
    """Raise for a clear step in a line's loss. A slighter one only widens its interval."""
    step_db = inches * step_db_per_in(propagation)
    hz, loss = propagation.frequency_hz, propagation.loss_db_per_in
    line_db = inches * float(np.mean(loss[hz <= max(LOW_BAND_HZ, hz[0])]))
    if abs(step_db) > max(CLEAR_STEP_DB, CLEAR_STEP_SHARE * line_db):
        raise Check.CONTACT.failed(
            f"the loss is {abs(step_db):.2f} dB too {'high' if step_db > 0 else 'low'} at DC for a "
            "trace, so a contact is poor or the calibration has drifted",
            "Clean and reseat the probes, and measure again.",
        )
