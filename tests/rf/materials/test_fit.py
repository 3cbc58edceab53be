"""Simulated lines, from scikit-rf and from the telegrapher's equations."""

import numpy as np
import pytest
from scipy.constants import c, mu_0
from skrf import Frequency
from skrf.media import CPW, MLine

from station.errors import MeasurementError
from station.rf.loss.propagation import Propagation
from station.rf.materials.copper import Copper
from station.rf.materials.cross_sections import Coplanar, Microstrip, Stripline
from station.rf.materials.fit import fit_bands, fit_material

HZ = np.linspace(2e8, 2e10, 800)
FREQUENCY = Frequency.from_f(HZ, unit="Hz")
STRIPLINE = Stripline(125e-6, 300e-6, 17e-6)


def fitted(gamma_per_m, section, roughness_m):
    bands = fit_bands(Propagation(HZ, gamma_per_m), 0, HZ[-1])
    return fit_material(bands, section, Copper(roughness_m=roughness_m))


def stripline(df, roughness_m=0.0, copper_factor=1.0):
    """Dk 3.6, with Hammerstad's factor on the resistance and on the internal reactance alike."""
    permittivity = MLine(FREQUENCY, ep_r=3.6, tand=df).ep_r_f
    depth_m = 1 / np.sqrt(np.pi * HZ * mu_0 * 5.8e7)
    rough = 1 + 2 / np.pi * np.arctan(1.4 * (roughness_m / depth_m) ** 2)
    internal = copper_factor * STRIPLINE.squares_per_m() * (1 + 1j) * rough / (5.8e7 * depth_m)
    jk, air_ohm = 2j * np.pi * HZ / c, STRIPLINE.air_impedance_ohm()
    return np.sqrt((jk * air_ohm + internal) * jk * permittivity / air_ohm)


@pytest.mark.parametrize("df", [0.002, 0.02])
@pytest.mark.parametrize("copper_factor", [0.8, 1.0, 1.3])
def test_copper_is_told_from_dielectric_even_if_it_is_not_as_stated(df, copper_factor):
    fit = fitted(stripline(df, copper_factor=copper_factor), STRIPLINE, 0)
    assert fit.dielectric.dk == pytest.approx(3.6, rel=1e-3)
    assert fit.dielectric.df == pytest.approx(df, rel=0.01)
    assert fit.copper_factor == pytest.approx(copper_factor, rel=0.01)


@pytest.mark.parametrize("roughness_m", [0, 0.27e-6, 0.45e-6, 1.1e-6, 2e-6])
@pytest.mark.parametrize("stated", [True, False])
def test_roughness_is_not_counted_as_df(roughness_m, stated):
    fit = fitted(stripline(0.008, roughness_m), STRIPLINE, roughness_m if stated else None)
    assert fit.dielectric.df == pytest.approx(0.008, rel=0.05)


def test_an_unknown_roughness_widens_the_uncertainty_of_a_rippled_measurement():
    gamma = stripline(0.008, 0.7e-6)
    gamma += 0.03 * gamma.real * np.sin(HZ / 7e8)
    known, unknown = fitted(gamma, STRIPLINE, 0.7e-6), fitted(gamma, STRIPLINE, None)
    assert known.df_uncertainty < unknown.df_uncertainty
    assert abs(unknown.dielectric.df - 0.008) < unknown.df_uncertainty


@pytest.mark.parametrize(
    ("section", "model", "more"),
    [
        (Microstrip(1e-3, 0.5e-3, 35e-6), MLine, {"rough": 0}),
        (Coplanar(1e-3, 0.5e-3, 35e-6, 0.2e-3), CPW, {"s": 0.2e-3}),
        (Coplanar(1e-3, 0.5e-3, 35e-6, 0.3e-3, True), CPW, {"s": 0.3e-3, "has_metal_backside": 1}),
    ],
)
def test_the_substrate_of_scikit_rfs_lines_comes_back(section, model, more):
    """Its lines have no internal inductance, so Dk comes back a little low.

    γ is built from its complex ε_eff. Its own `gamma` takes the dielectric's loss from a static
    filling factor instead, which is a few per cent less on a dispersive line.
    """
    line = model(FREQUENCY, w=1e-3, h=0.5e-3, t=35e-6, ep_r=4.2, tand=0.012, **more)
    gamma = 2j * np.pi * HZ / c * np.sqrt(line.ep_reff_f) + line.alpha_conductor
    dielectric = fitted(gamma, section, 0).dielectric
    assert dielectric.dk == pytest.approx(4.2, rel=0.01)
    assert dielectric.df == pytest.approx(0.012, rel=0.03)


def test_too_few_usable_points_give_no_fit():
    with pytest.raises(MeasurementError, match="too few"):
        fit_bands(Propagation(HZ, stripline(0.01)), 1e9, 1.05e9)


def test_a_df_that_drifts_with_frequency_is_not_mistaken_for_roughness():
    line = MLine(FREQUENCY, w=1e-3, h=0.5e-3, t=35e-6, ep_r=4.2, tand=0.012, rough=0)
    fit = fitted(line.gamma, Microstrip(1e-3, 0.5e-3, 35e-6), None)
    assert fit.dielectric.df == pytest.approx(0.012, rel=0.05)
