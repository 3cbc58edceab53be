import numpy as np
import pytest
import skrf
from scipy.integrate import quad
from scipy.stats import binom, norm

from station.rf.channels import cable_metrics
from station.rf.channels.crosstalk import (
    crosstalk_noise_v,
    pairs_look_split,
    power_sum_loss,
    worst_aggressor_loss,
)
from station.rf.channels.pulses import Distribution
from station.rf.channels.weighting import Weighting
from station.rf.networks.network import Sweep
from station.rf.networks.ports import Thru
from tests.channels import coupling

HZ = np.arange(1, 2601) * 1e7


def test_aggressors_add_in_power_on_any_grids():
    both = [coupling(HZ, 0.03), coupling(np.linspace(5e7, 2e10, 777), 0.04, 20e-9)]
    assert power_sum_loss(both).db == pytest.approx(-20 * np.log10(0.05))
    assert worst_aggressor_loss(both).db == pytest.approx(-20 * np.log10(0.04))
    assert power_sum_loss(both).frequency_hz[[0, -1]].tolist() == [5e7, 2e10]


@pytest.mark.parametrize("hz", [HZ, np.geomspace(1e7, 26e9, 3000)])
def test_icn_is_the_weighted_integral(hz):
    def integrand(f):
        return (f / 1000) ** 2 * np.sinc(f / 25) ** 2 / (1 + (f / 20) ** 4) / (1 + (f / 18) ** 8)

    noise_v = crosstalk_noise_v(
        [coupling(hz, hz / 1e12)], Weighting(25e9, 20e9, 18e9, (5e7, 25e9)), 0.6
    )
    assert noise_v == pytest.approx(0.6 * np.sqrt(2 / 25 * quad(integrand, 0.05, 25)[0]), rel=1e-4)


@pytest.mark.parametrize("reflections", [(0, 0, 0, 0), (0.1, 0.1, 0.2, 0.2)])
def test_pairs_whose_own_wires_do_not_couple_are_not_taken_as_split(reflections):
    s = np.kron(coupling(HZ, 0.05).s, np.eye(2)) + np.diag(reflections)
    assert not pairs_look_split(Sweep(HZ, s, 50.0), Thru.parse("1-3,2-4"))


def test_equal_samples_add_up_as_a_binomial():
    summed = Distribution.of_symbols(np.full(100, 1e-3), 2, 1e-5)
    assert summed.reach(1e-5) == pytest.approx(1e-3 * (100 - 2 * binom.ppf(1e-5, 100, 0.5)))
    noise = Distribution.of_symbols(np.zeros(3), 2, 1e-5)
    assert noise.reach(1e-5, 0.01) == pytest.approx(0.01 * norm.isf(1e-5), abs=1e-5)


def test_the_mode_terms_agree_with_scikit_rf():
    s = np.random.default_rng(0).normal(size=(20, 4, 4, 2)) @ [0.1, 0.1j]
    network = skrf.Network(f=HZ[:20], s=s.copy(), f_unit="Hz")
    network.se2gmm(p=2)
    loss, given = -network.s_db, (Sweep(HZ[:20], s, 50.0), Thru.parse("1-3,2-4"))
    for curve, expected in (
        (cable_metrics.reflected_conversion, np.minimum(loss[:, 2, 0], loss[:, 3, 1])),
        (cable_metrics.common_return_loss, np.minimum(loss[:, 2, 2], loss[:, 3, 3])),
        (cable_metrics.conversion_less_loss, loss[:, 3, 0] - loss[:, 1, 0]),
    ):
        assert curve(*given).db == pytest.approx(expected)
