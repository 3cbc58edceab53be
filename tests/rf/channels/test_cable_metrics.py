import numpy as np
import pytest

from station.errors import InputError
from station.rf.channels.cable_metrics import (
    DecibelCurve,
    loss_deviation,
    mode_conversion,
    skew_s,
    worst_margin,
)
from station.rf.channels.limit_lines import LimitLine
from station.rf.networks.network import Sweep
from station.rf.networks.ports import Thru

HZ = np.arange(1, 101) * 1e8
RAMP = DecibelCurve(HZ, HZ / 1e9)


def test_the_worst_margin_may_lie_at_a_corner_between_two_points():
    margin = worst_margin(RAMP, LimitLine.through(((1e9, 5), (4.25e9, 5), (8e9, 20)), "max"))
    assert (margin.margin_db, margin.frequency_hz) == pytest.approx((0.75, 4.25e9))
    assert margin.complete


def test_a_jump_in_a_mask_holds_its_frequency_to_the_stricter_limit():
    margin = worst_margin(RAMP, LimitLine.through(((1e9, 0), (3e9, 0), (3e9, 4), (9e9, 4)), "min"))
    assert (margin.margin_db, margin.frequency_hz) == pytest.approx((-1, 3e9))


def test_a_mask_beyond_the_band_or_over_doubtful_points_is_not_complete():
    assert not worst_margin(RAMP, LimitLine.through(((1e9, 50), (12e9, 50)), "max")).complete
    assert worst_margin(RAMP, LimitLine.through(((11e9, 50), (12e9, 50)), "max")) is None
    doubtful = DecibelCurve(HZ, RAMP.db, ((2e9, 3e9),))
    assert not worst_margin(doubtful, LimitLine.through(((1e9, 50), (5e9, 50)), "max")).complete
    assert doubtful.at(2.5e9) is None
    assert doubtful.at(11e9) is None


@pytest.mark.parametrize("corners", [((1e9, 1),), ((2e9, 1), (1e9, 1)), ((1, 1), (2, np.nan))])
def test_a_mask_needs_finite_corners_in_order(corners):
    with pytest.raises(InputError):
        LimitLine.through(corners, "max")


def test_the_deviation_is_the_ripple_on_a_smooth_loss():
    ripple = 0.3 * np.sin(2 * np.pi * HZ / 0.5e9)
    loss = DecibelCurve(HZ, 0.2 + np.sqrt(HZ / 1e9) + 0.1 * HZ / 1e9 + ripple)
    np.testing.assert_allclose(loss_deviation(loss).db[5:-5], ripple[5:-5], atol=0.06)


def test_skew_converts_the_mode_as_the_sine_of_half_its_phase():
    s = np.zeros((len(HZ), 4, 4), complex)
    s[:, 2, 0] = s[:, 0, 2] = np.exp(-2j * np.pi * HZ * 1.012e-9)
    s[:, 3, 1] = s[:, 1, 3] = np.exp(-2j * np.pi * HZ * 1e-9)
    sweep, thru = Sweep(HZ, s, 50.0), Thru.parse("1-3,2-4")
    assert skew_s(sweep, thru) == pytest.approx(12e-12, rel=1e-6, abs=0)
    expected_db = -20 * np.log10(np.sin(np.pi * HZ * 12e-12))
    np.testing.assert_allclose(mode_conversion(sweep, thru).db, expected_db, atol=1e-9)
