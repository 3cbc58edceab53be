import numpy as np
import pytest
from skrf import Frequency
from skrf.media import MLine

from station.rf.materials.dielectric import WidebandDebye

HZ = np.geomspace(1e7, 5e10, 30)


def test_the_permittivity_is_that_of_scikit_rf():
    line = MLine(Frequency.from_f(HZ, unit="Hz"), ep_r=4.3, tand=0.02, f_epr_tand=2e9)
    np.testing.assert_allclose(WidebandDebye(4.3, 0.02, 2e9).permittivity(HZ), line.ep_r_f)


def test_dk_falls_as_kramers_and_kronig_demand():
    """For a flat loss, dε'/d ln f = -2ε''/π."""
    dielectric = WidebandDebye(4.0, 0.02)
    fall = dielectric.at(1e8).dk - dielectric.at(1e9).dk
    assert fall == pytest.approx(2 / np.pi * 4.0 * 0.02 * np.log(10), rel=2e-3)


def test_stated_at_another_frequency_it_is_the_same_dielectric():
    dielectric = WidebandDebye(3.6, 0.008)
    np.testing.assert_allclose(dielectric.at(1e10).permittivity(HZ), dielectric.permittivity(HZ))
