import pytest
from skrf.calibration.deembedding import IEEEP370_FD_QM

from tests.factory import HZ, coupon, network, save


def test_passivity_and_reciprocity_are_those_of_ieee_370(station):
    s = coupon(seed=1).s * 1.04
    s[:, 0, 1] *= 0.99
    found = station.json("inspect", save("c.s4p", network(HZ, s)))
    oracle = IEEEP370_FD_QM()
    assert found["passivity_pct"] == pytest.approx(oracle.check_passivity(network(HZ, s)), abs=1e-5)
    assert found["reciprocity_pct"] == pytest.approx(
        oracle.check_reciprocity(network(HZ, s)), abs=1e-5
    )
    assert max(found["passivity_pct"], found["reciprocity_pct"]) < 99.9
