import numpy as np
import pytest
from scipy import stats

from station.rf.loss.scatter import Scatter

HZ, INCH = np.array([4e9]), 0.0254


def test_two_coupons_differ_by_the_usual_amounts():
    pair = Scatter(np.array([0, 2 * INCH]), HZ, np.array([0.4]))
    assert pair.of_slope(np.array([0.0])) == pytest.approx(np.hypot(0.03, 0.04) / 2, rel=0.01)


def test_many_coupons_give_students_interval_of_their_own_scatter():
    inches = np.tile([4.0, 8.0], 20)
    loss_db = 0.01 * inches + np.random.default_rng(0).normal(0, 0.02, len(inches))
    found = Scatter(inches * INCH, HZ, np.array([0.5]), loss_db[:, None])
    expected = stats.t.ppf(0.975, len(inches) - 2) * stats.linregress(inches, loss_db).stderr
    assert found.of_slope(np.array([0.01])) == pytest.approx(expected, rel=0.1)
