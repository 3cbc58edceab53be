"""The 95 % interval of a loss: its fit's, its coupons' scatter, and the table's error on top."""

from collections.abc import Sequence

import numpy as np

from station.analysis.fixture import mean_loss_db
from station.rf.fixtures.error import LossError
from station.rf.loss.contacts import Step
from station.rf.loss.fit import LossCurve
from station.rf.loss.propagation import Line, Solution
from station.rf.loss.scatter import CONTACTS_DB, Scatter, knots_hz
from station.rf.networks.network import Real
from station.units import DB_PER_NEPER, INCH_M


def of_reading(line: Line) -> float:
    """With nothing removed, only the contacts and the calibration can move the value."""
    return CONTACTS_DB * INCH_M / line.length_m


def knots_of(curve: LossCurve) -> Real:
    hz = curve.propagation.frequency_hz[curve.weights > 0]
    return knots_hz(hz[0], hz[-1])


def of_lengths(curve: LossCurve, lines: Sequence[Line], solution: Solution) -> tuple[Real, Real]:
    """Return frequencies, and the scatter's part in the interval of the multiline method there."""
    hz, solved_hz = knots_of(curve), solution.propagation.frequency_hz
    lines_db = np.array(
        [curve.fitted_alike(solved_hz, own.real * DB_PER_NEPER)(hz) for own in solution.exponents]
    )
    fixture_db = mean_loss_db(solution.networks[0], hz) - lines_db[0]
    scatter = Scatter(np.array([line.length_m for line in lines]), hz, fixture_db, lines_db)
    return hz, scatter.of_slope(curve.fit(hz))


def through_fixture(curve: LossCurve, line: Line, scatter: Scatter) -> tuple[Real, Real]:
    """Return frequencies, and the scatter's part in the interval of one coupon there."""
    hz = scatter.frequency_hz
    parts = scatter.of_one_coupon(line.length_m, curve.fit(hz))
    return hz, np.linalg.norm(list(parts.values()), axis=0)


def with_interval(
    curve: LossCurve, step: Step, scatter_hz: Real, scatter_db_per_in: Real, table: LossError | None
) -> LossCurve:
    hz = curve.propagation.frequency_hz
    # The fit's error and a step at DC are what these launches and contacts did. The scatter holds
    # what they usually do, so the largest counts.
    usual = np.interp(hz, scatter_hz, scatter_db_per_in)
    moved = step.error_db_per_in(scatter_db_per_in[0]) or step.size_db / step.inches
    own = np.hypot(curve.interval_db_per_in, moved)
    interpolation = np.interp(hz, table.frequency_hz, table.error_db_per_in) if table else 0
    return curve.widened(np.maximum(usual, own) + interpolation)
