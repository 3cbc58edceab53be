import numpy as np
import pytest
from skrf.tlineFunctions import skin_depth, surface_resistivity

from station.rf.materials.copper import Copper

HZ = np.geomspace(1e7, 1e11, 40)


def test_smooth_copper_has_as_much_reactance_as_resistance():
    expected = (1 + 1j) * surface_resistivity(HZ, 1 / 5.8e7, 1)
    np.testing.assert_allclose(Copper().surface_impedance_ohm(HZ), expected, rtol=1e-8)


@pytest.mark.parametrize("roughness_m", [0.3e-6, 1e-6, 5e-6])
def test_rough_copper_has_hammerstads_resistance_and_more_reactance(roughness_m):
    factor = 1 + 2 / np.pi * np.arctan(1.4 * (roughness_m / skin_depth(HZ, 1 / 5.8e7, 1)) ** 2)
    impedance = Copper(roughness_m=roughness_m).surface_impedance_ohm(HZ)
    np.testing.assert_allclose(impedance.real, factor * surface_resistivity(HZ, 1 / 5.8e7, 1))
    assert np.all(impedance.imag > impedance.real)
