"""Signs of a poor contact or a drifted calibration that no check of a single sweep can see.

Either adds about the same loss at every frequency. The fitted curve takes that in without a
residual, so the uncertainty does not show it. It shows where the curve leads at DC.
"""

from dataclasses import dataclass

import numpy as np

from station.checklist import Check
from station.rf.loss.propagation import Propagation
from station.rf.loss.residuals import jackknife
from station.rf.loss.scatter import CONTACTS_DB
from station.rf.networks.network import TINY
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
# Ripple can make a step of this many standard errors. Only the rest is sure.
STANDARD_ERRORS = 3.0
# Measuring again helps if the step is this many times what good contacts differ by, and this
# share of the line's loss, which is twice what a repeated measurement differs by.
UNUSUAL_STEP, UNUSUAL_STEP_SHARE = 3.0, 0.04
# Cauchy's weight halves at this many median residuals, which wastes 5 % of normal points.
OUTLIER_MEDIANS, OUTLIER_PASSES = 3.5, 4

ADVICE = "Clean and reseat the probes, or calibrate, and measure again."


@dataclass(frozen=True)
class Step:
    """How far a line's loss at DC is below zero, or above what a trace's resistance explains."""

    inches: float
    size_db: float = 0.0
    sure_db: float = 0.0
    """The part of its size that ripple and noise do not explain."""
    at_dc_db: float = 0.0
    line_db: float = 0.0
    """The line's mean loss in the low band."""

    @property
    def finding(self) -> str:
        return (
            f"the loss is {abs(self.size_db):.2f} dB too {'high' if self.size_db > 0 else 'low'} "
            "at DC for a trace, so a contact is poor or the calibration has drifted"
        )

    def check(self) -> None:
        if self.sure_db > max(CLEAR_STEP_DB, CLEAR_STEP_SHARE * self.line_db):
            raise Check.CONTACT.failed(self.finding, ADVICE)

    def error_db_per_in(self, usual_db_per_in: float) -> float:
        """Return how far the curve may have moved, or zero if the usual scatter explains the step.

        Most traces have next to no loss at DC. So once there is a step, all of that loss may be it.
        """
        real = self.sure_db > self._usual_db(usual_db_per_in)
        return abs(self.at_dc_db) / self.inches if real else 0.0

    def is_unusual(self, usual_db_per_in: float) -> bool:
        least_db = UNUSUAL_STEP * self._usual_db(usual_db_per_in)
        return self.sure_db > max(least_db, UNUSUAL_STEP_SHARE * self.line_db)

    def _usual_db(self, usual_db_per_in: float) -> float:
        # Golden coupons share one calibration, so they do not show how the next one differs.
        return max(usual_db_per_in * self.inches, CONTACTS_DB)


def find_step(propagation: Propagation, inches: float) -> Step:
    """Carry a line's loss back to DC, with little weight on outliers. No step is all zeros."""
    hz, loss_db = propagation.frequency_hz, propagation.loss_db_per_in * inches
    ghz, low_db = hz[hz <= UP_TO_HZ] / 1e9, loss_db[hz <= UP_TO_HZ]
    if len(ghz) < FEWEST_POINTS or ghz[0] > HIGHEST_START_SHARE * ghz[-1]:
        return Step(inches)
    terms, weights = ghz[:, None] ** np.array([0, 0.5, 1]), np.ones_like(ghz)
    for _ in range(OUTLIER_PASSES):
        weighted = terms.T * weights
        factors = np.linalg.solve(weighted @ terms, weighted @ low_db)
        residual = low_db - terms @ factors
        weights = 1 / (1 + (residual / (OUTLIER_MEDIANS * np.median(abs(residual)) + TINY)) ** 2)
    at_dc_db, *rise_db = map(float, factors)
    size_db = at_dc_db - float(np.clip(at_dc_db, 0, MOST_DC_SHARE * max(sum(rise_db), 0)))
    if not size_db:
        return Step(inches)
    [error_db] = jackknife(ghz, terms, residual, weights, at=np.eye(3)[:1])
    sure_db = max(abs(size_db) - STANDARD_ERRORS * float(error_db), 0)
    return Step(inches, size_db, sure_db, at_dc_db, float(np.mean(loss_db[hz <= LOW_BAND_HZ])))
