import numpy as np

from station.rf.networks.network import Sweep
from station.rf.networks.ports import Thru, mixed_mode, two_port
from tests.factory import HZ, coupon, with_noise


def test_mixed_mode_and_its_reference_agree_with_scikit_rf():
    net = with_noise(coupon(order="1-3,2-4"), 0.05, 1)
    sweep, thru = Sweep(HZ, net.s, 50.0), Thru.parse("1-3,2-4")
    expected = net.copy()
    expected.se2gmm(p=2)
    np.testing.assert_allclose(mixed_mode(sweep, thru), expected.s, atol=1e-9)
    expected = net.copy()
    expected.renormalize(42.5)
    expected.se2gmm(p=2)
    found = two_port(sweep, thru, 85)
    assert (found.reference_ohm, found.differential) == (85, True)
    np.testing.assert_allclose(found.s, expected.s[:, :2, :2], atol=1e-9)
