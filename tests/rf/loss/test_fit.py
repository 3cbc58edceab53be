import numpy as np
import pytest

from station.rf.loss.fit import fit_loss
from station.rf.loss.propagation import Propagation

HZ = np.linspace(10e6, 20e9, 2000)
GHZ = HZ / 1e9


def curve(loss_db_per_in, **options):
    return fit_loss(
        Propagation(HZ, loss_db_per_in / 0.0254 * np.log(10) / 20 + 1j * HZ / 3e7), **options
    )


def test_a_curve_of_the_fitted_form_comes_back():
    fit = curve(0.01 + 0.1 * GHZ**0.5 + 0.0005 * GHZ**2 + 0.04 * GHZ).fit
    assert [fit.offset, fit.a, fit.b, fit.c, fit.d] == pytest.approx([0.01, 0.1, 0.5, 0.0005, 0.04])


def test_the_uncertainty_is_three_sigma_of_the_ripple():
    found = curve(0.1 * GHZ + 0.02 * np.sin(2 * np.pi * GHZ * 4))
    assert found.uncertainty_pct_at(10e9) == pytest.approx(100 * 3 * 0.02 / np.sqrt(2), rel=0.02)


@pytest.mark.parametrize(("threshold", "end_ghz"), [(15, 15), (10, 10)])
def test_the_usable_band_ends_where_the_uncertainty_stays_above_its_threshold(threshold, end_ghz):
    ripple = np.sqrt(2) / 3 * GHZ / 100 * np.sin(2 * np.pi * GHZ * 4)
    found = curve(0.1 * GHZ * (1 + ripple), max_uncertainty_pct=threshold)
    assert found.usable_to_hz == pytest.approx(end_ghz * 1e9, rel=0.04)


def test_a_narrow_disturbance_does_not_end_the_band():
    found = curve(0.1 * GHZ + 0.5 * np.exp(-(((GHZ - 9) / 0.1) ** 2)))
    assert found.uncertainty_pct_at(9e9) > 15
    assert found.usable_to_hz == 20e9


def test_a_useless_stretch_within_the_band_gives_no_value():
    found = curve(0.1 * GHZ + 3 * np.exp(-(((GHZ - 9) / 0.1) ** 2)))
    assert [found.loss_db_per_in(hz) is None for hz in (7e9, 9e9, 12e9)] == [False, True, False]


def test_ripple_without_a_notch_keeps_the_weights_of_ipc():
    found = curve(0.1 * GHZ * (1 + 0.01 * GHZ * np.sin(2 * np.pi * GHZ * 2)))
    assert found.uncertainty_pct_at(18e9) > 35
    assert found.weights / 10e6 == pytest.approx((1 - HZ / HZ[-1]) ** 3)
