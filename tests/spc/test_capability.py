import numpy as np
import pytest
from pytest import approx

from station.spc.capability import Moments, capability_of_groups, capability_of_values
from tests.history import FLOW_RATES

# A mean of 16 and a standard deviation of 2.
SAMPLE = Moments(50, 16.0, 49 * 4.0)


def test_two_limits_give_all_four_indices():
    found = capability_of_groups([SAMPLE], 8, 20)
    assert (found.cp, found.cpk, found.pp, found.ppk) == approx((1, 2 / 3, 1, 2 / 3))


@pytest.mark.parametrize(("lower", "upper", "index"), [(None, 20, 2 / 3), (0, None, 8 / 3)])
def test_one_limit_gives_only_the_indices_of_its_side(lower, upper, index):
    found = capability_of_groups([SAMPLE], lower, upper)
    assert (found.cp, found.pp) == (None, None)
    assert (found.cpk, found.ppk) == approx((index, index))


def test_within_a_lot_cpk_uses_the_moving_range_and_ppk_the_standard_deviation():
    found = capability_of_values(FLOW_RATES, 40, 56)
    assert found.cpk == approx(5.19 / (3 * 1.8778 / 1.128), rel=1e-4)
    assert found.ppk == approx(5.19 / (3 * np.std(FLOW_RATES, ddof=1)))


def test_a_difference_between_lots_lowers_ppk_but_not_cpk():
    found = capability_of_groups([Moments(3, 1, 2), Moments(3, 11, 2)], None, 36)
    assert found.cpk == approx(10)
    assert found.ppk == approx(10 / np.std([0, 1, 2, 10, 11, 12], ddof=1))


@pytest.mark.parametrize("values", [[1.0], [1, 2, 3, 4], [0.1] * 9])
def test_few_or_equal_values_give_no_index(values):
    found = capability_of_values(values, 0, 9)
    assert (found.cp, found.cpk, found.pp, found.ppk, found.ppk_interval) == (None,) * 5


def test_the_interval_of_ppk_holds_the_true_index_nineteen_times_in_twenty():
    samples = np.random.default_rng(0).normal(size=(2000, 30))
    intervals = (capability_of_values(sample, None, 4).ppk_interval for sample in samples)
    assert np.mean([low < 4 / 3 < high for low, high in intervals]) == approx(0.95, abs=0.015)
