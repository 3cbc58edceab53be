"""Simulated airlines, from closed-form lines and lumped launches."""

import numpy as np
import pytest
from scipy.constants import c

from station.rf.loss.propagation import Line, solve_lines
from station.rf.materials.airline import double_delay, nicolson_ross
from station.rf.networks.network import TwoPort
from station.simulate.circuit import cascade, line, mirrored, noisy, series, shunt
from tests.references import reference

HZ = np.linspace(5e7, 18e9, 1601)
JW = 2j * np.pi * HZ
CHECKED_HZ = np.arange(1.5e9, 18e9, 0.5e9)
RESIN = 3.0 * (1 - 0.02j)
HALF_PICOFARAD = shunt(JW * 0.5e-12)
CONNECTOR = series(JW * 0.4e-9) @ line(JW * 1.45 / c, 44, 0.012) @ shunt(JW * 0.2e-12)


def airline(left, right, permittivity=1.0, before_m=0.0425, sigma=0.0):
    """A 105 mm airline with 20 mm of it filled."""
    n = np.sqrt(permittivity)
    parts = [(1, before_m), (n, 0.02), (1, 0.085 - before_m)]
    network = cascade(HZ, left, *(line(JW * n / c, 50 / n, m) for n, m in parts), right)
    rng = np.random.default_rng(int(10 * np.max(np.abs(permittivity))))
    return TwoPort(HZ, noisy(network, sigma, rng).s, 50)


def worst_error(solution, permittivity):
    return max(abs(solution.at(hz).permittivity / permittivity - 1) for hz in CHECKED_HZ)


@pytest.mark.parametrize("permittivity", [RESIN, 2.05 * (1 - 3e-4j), 9.8 * (1 - 1e-3j)])
def test_a_sample_behind_reflective_connectors_is_within_one_per_cent(permittivity):
    ends = CONNECTOR, mirrored(CONNECTOR)
    loaded, empty = airline(*ends, permittivity, sigma=1e-3), airline(*ends, sigma=1e-3)
    assert np.abs(empty.s11).max() > 0.5
    case = f"Simulated, airline after Maio, Dk {permittivity.real:g}: worst error, %"
    assert 100 * worst_error(double_delay(loaded, empty, 0.02), permittivity) == reference(
        case, 0, abs=1
    )


def test_the_connectors_may_differ_and_the_sample_may_lie_anywhere():
    ends = CONNECTOR, HALF_PICOFARAD
    solution = double_delay(airline(*ends, RESIN, before_m=0.007), airline(*ends), 0.02)
    assert worst_error(solution, RESIN) < 1e-9


def test_a_dispersive_sample_is_followed():
    ends = HALF_PICOFARAD, HALF_PICOFARAD
    relaxing = 4 + 2 / (1 + 1j * HZ / 5e9)
    solution = double_delay(airline(*ends, relaxing), airline(*ends), 0.02)
    for hz in CHECKED_HZ:
        assert abs(solution.at(hz).permittivity - 4 - 2 / (1 + 1j * hz / 5e9)) < 0.04


def test_nicolson_ross_is_right_between_matched_connectors():
    loaded = airline(np.eye(2), np.eye(2), RESIN)
    assert worst_error(nicolson_ross(loaded, 0.02, 0.085 / c), RESIN) < 1e-9


def test_with_half_picofarad_launches_only_the_double_delay_is_right():
    ends = HALF_PICOFARAD, HALF_PICOFARAD
    loaded, empty = airline(*ends, RESIN), airline(*ends)
    assert worst_error(double_delay(loaded, empty, 0.02), RESIN) < 1e-9
    assert worst_error(nicolson_ross(loaded, 0.02, 0.085 / c), RESIN) > 0.2


def test_the_papers_sixty_ohm_line_misleads_nicolson_ross_but_not_two_lengths():
    """Maio et al., figure 4: 0.3 ns between capacitors of 0.5 pF."""
    short, long = (
        Line(cascade(HZ, HALF_PICOFARAD, line(JW / c, 60, c * s), HALF_PICOFARAD), c * s)
        for s in (0.3e-9, 0.6e-9)
    )
    np.testing.assert_allclose(
        solve_lines([short, long]).propagation.gamma_per_m, JW / c, rtol=1e-6
    )
    assert worst_error(nicolson_ross(short.network, short.length_m, 0), 1) > 0.1


def test_a_sample_far_shorter_than_a_wave_is_uncertain():
    ends = HALF_PICOFARAD, HALF_PICOFARAD
    solution = double_delay(airline(*ends, RESIN, sigma=1e-3), airline(*ends, sigma=1e-3), 0.02)
    assert solution.at(2e8).uncertainty > 1
