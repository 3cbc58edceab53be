import numpy as np
import pytest

from station.rf.networks.network import TwoPort
from station.rf.tdr.line_model import SkinEffect, Superconductor, fit_impedance, fit_two_port
from station.simulate.circuit import cascade, line, noisy
from tests.references import reference

FIGURE_7 = {"r_dc": 0.29, "r_s": 45e-6, "l_0": 300e-9, "c_0": 100e-12, "eps_imag": 1.05e-2}


def figure_7_line(hz):
    r_dc, r_s, l_0, c_0, eps_imag = FIGURE_7.values()
    z = r_dc + (1 + 1j) * r_s * np.sqrt(hz) + 2j * np.pi * hz * l_0
    y = 2 * np.pi * hz * c_0 * (eps_imag + 1j)
    return np.sqrt(z / y), np.sqrt(z * y)


def fit_as_in_figure_7(step_s, noise, seed):
    """Rinehart's procedure: 162 samples in time, noise added there, then back to frequency."""
    hz = np.fft.rfftfreq(162, step_s)[1:-1]
    impedance, gamma = figure_7_line(hz)
    response = np.fft.irfft(np.pad((impedance - 50) / (impedance + 50), 1))
    response += np.random.default_rng(seed).normal(0, noise, 162)
    rho = np.fft.rfft(response)[1:-1]
    delay = gamma[-1].imag / (2 * np.pi * hz[-1])
    return fit_impedance(SkinEffect(), hz, 50 * (1 + rho) / (1 - rho), delay).estimates


def test_figure_7_parameters_come_back_within_five_per_cent():
    for estimate in fit_as_in_figure_7(5e-9, 1e-6, 0):
        case = f"Simulated, line of Rinehart's figure 7: model parameter {estimate.name}"
        assert estimate.value == reference(case, FIGURE_7[estimate.name], rel=0.05)
        assert estimate.determined


def test_a_short_record_admits_that_it_cannot_fix_the_dc_resistance():
    estimates = {e.name: e for e in fit_as_in_figure_7(20e-12, 1e-5, 0)}
    assert not estimates["r_dc"].determined
    assert estimates["l_0"].determined and estimates["c_0"].determined
    for name, estimate in estimates.items():
        assert abs(estimate.value - FIGURE_7[name]) < 3 * estimate.standard_error


def test_standard_errors_match_the_scatter_of_repeated_fits():
    fits = [fit_as_in_figure_7(5e-9, 1e-5, seed) for seed in range(40)]
    scatter = np.std([[e.value for e in fit] for fit in fits], axis=0)
    stated = np.mean([[e.standard_error for e in fit] for fit in fits], axis=0)
    assert stated / scatter == pytest.approx(np.ones(5), abs=0.5)


def test_a_noisy_through_measurement_gives_all_five_line_parameters():
    hz = np.linspace(1e6, 2e9, 1001)
    impedance, gamma = figure_7_line(hz)
    sweep = noisy(cascade(hz, line(gamma, impedance, 2.0)), 3e-4, np.random.default_rng(1))
    for estimate in fit_two_port(SkinEffect(), TwoPort(hz, sweep.s, 50), 2.0).estimates:
        assert estimate.value == pytest.approx(FIGURE_7[estimate.name], rel=0.05, abs=0)


def test_a_superconductors_two_inductances_are_reported_as_inseparable():
    hz, mu, depth, sigma, width = np.linspace(1e8, 1e10, 200), 4e-7 * np.pi, 9e-8, 2e8, 1e-5
    z = 2 * np.pi**2 * hz**2 * mu**2 * depth**3 * sigma / width * 0.8**4
    z = z + 2j * np.pi * hz * (mu * depth / width + 400e-9)
    y = 2 * np.pi * hz * 160e-12 * (1e-3 + 1j)
    delay = np.sqrt(z * y)[-1].imag / (2 * np.pi * hz[-1])
    fit = fit_impedance(Superconductor(0.8, width), hz, np.sqrt(z / y), delay)
    found = {e.name: e for e in fit.estimates}
    assert fit.misfit < 1e-8
    assert found["c_0"].value == pytest.approx(160e-12, rel=1e-4, abs=0)
    assert found["eps_imag"].value == pytest.approx(1e-3, rel=1e-3)
    assert [name for name in found if not found[name].determined] == ["lambda_l", "sigma_0", "l_0"]
