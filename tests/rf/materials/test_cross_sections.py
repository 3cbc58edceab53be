import numpy as np
import pytest
from scipy.constants import c, mu_0
from scipy.special import ellipk
from skrf import Frequency
from skrf.media import CPW, Coaxial, MLine

from station.rf.materials.copper import Copper
from station.rf.materials.cross_sections import Coax, Coplanar, Microstrip, Stripline
from station.rf.materials.dielectric import WidebandDebye

HZ = np.linspace(1e9, 2e10, 20)
FREQUENCY = Frequency.from_f(HZ, unit="Hz")
UM = 1e-6


def gamma_per_m(section, permittivity):
    effective = section.effective_permittivity(HZ, np.full(len(HZ), permittivity))
    return 2j * np.pi * HZ / c * np.sqrt(effective * (1 + section.copper_term(HZ, Copper())))


def solved_ohm(width, height, thickness, spacing=None, *, one_plane=False):
    """Solve for the charge on a rectangular strip in air, by the method of moments."""
    left, bottom = (spacing or 0) / 2, height if one_plane else (height - thickness) / 2
    corners = left + 1j * bottom + np.array([0, width, width + 1j * thickness, 1j * thickness, 0])
    along = (1 - np.cos(np.linspace(0, np.pi, 30, endpoint=False))) / 2
    nodes = np.append((corners[:-1, None] + np.diff(corners)[:, None] * along).ravel(), corners[0])
    gauss, weights = np.polynomial.legendre.leggauss(8)
    centres, steps = (nodes[:-1] + nodes[1:]) / 2, np.diff(nodes)
    field, sources = centres[:, None, None], centres[:, None] + steps[:, None] * gauss / 2

    def potential(source):
        shape = (lambda z: z) if one_plane else (lambda z: np.sinh(np.pi * z / (2 * height)))
        return np.log(np.abs(shape(field - source.conj()) / shape(field - source))) @ weights / 2

    matrix = potential(sources) - (potential(-sources.conj()) if spacing else 0)
    # The quadrature misses this much of the logarithm's peak on a segment's own centre.
    matrix += np.eye(len(centres)) * (1 + np.log(np.abs(gauss)) @ weights / 2)
    return mu_0 * c / (2 * np.pi * np.linalg.solve(matrix, np.ones(len(centres))).sum())


def solved_squares_per_m(width, height, thickness, spacing=None, **more):
    step = thickness / 1000
    ohms = [
        solved_ohm(width - d, height + d, thickness - d, spacing and spacing + d, **more)
        for d in (step, -step)
    ]
    return (ohms[0] - ohms[1]) / (step * mu_0 * c)


@pytest.mark.parametrize(
    "sizes_um",
    [
        (125, 300, 17),
        (100, 250, 35),
        (500, 1000, 17),
        (125, 300, 17, 200),
        (100, 300, 17, 100),
        (100, 300, 35, 125),
    ],
)
def test_stripline_agrees_with_a_field_solution(sizes_um):
    sizes_m = [size * UM for size in sizes_um]
    line = Stripline(*sizes_m)
    assert line.air_impedance_ohm() == pytest.approx(solved_ohm(*sizes_m), rel=0.03)
    assert line.squares_per_m() == pytest.approx(solved_squares_per_m(*sizes_m), rel=0.1)


@pytest.mark.parametrize("sizes_um", [(3000, 1550, 50), (180, 100, 35), (100, 200, 17)])
def test_microstrip_copper_agrees_with_a_field_solution(sizes_um):
    sizes_m = [size * UM for size in sizes_um]
    line = Microstrip(*sizes_m)
    assert line.air_impedance_ohm() == pytest.approx(solved_ohm(*sizes_m, one_plane=True), rel=0.03)
    squares_per_m = solved_squares_per_m(*sizes_m, one_plane=True)
    assert line.squares_per_m() == pytest.approx(squares_per_m, rel=0.1)


def test_coax_has_the_loss_and_the_delay_of_scikit_rfs_bessel_solution():
    expected = Coaxial(
        FREQUENCY, Dint=0.9e-3, Dout=3e-3, epsilon_r=2.1, tan_delta=4e-4, sigma=5.8e7
    ).gamma
    gamma = gamma_per_m(Coax(0.9e-3, 3e-3), 2.1 * (1 - 4e-4j))
    np.testing.assert_allclose(gamma.real, expected.real, rtol=3e-3)
    np.testing.assert_allclose(gamma.imag, expected.imag, rtol=1e-5)


def test_smooth_copper_adds_as_much_phase_as_loss():
    gamma = gamma_per_m(Stripline(125 * UM, 300 * UM, 17 * UM), 4 + 0j)
    np.testing.assert_allclose(gamma.imag - 2 * np.pi * HZ * 2 / c, gamma.real, rtol=0.03)


@pytest.mark.parametrize(
    ("section", "model", "more"),
    [
        (Microstrip(1e-3, 0.6e-3, 35 * UM), MLine, {}),
        (Coplanar(1e-3, 0.6e-3, 35 * UM, 0.3e-3), CPW, {"s": 0.3e-3}),
        (
            Coplanar(1e-3, 0.6e-3, 35 * UM, 0.3e-3, grounded=True),
            CPW,
            {"s": 0.3e-3, "has_metal_backside": True},
        ),
    ],
)
def test_open_lines_have_scikit_rfs_effective_permittivity(section, model, more):
    expected = model(FREQUENCY, w=1e-3, h=0.6e-3, t=35 * UM, ep_r=4.4, tand=0.02, **more)
    permittivity = WidebandDebye(4.4, 0.02).permittivity(HZ)
    np.testing.assert_allclose(section.effective_permittivity(HZ, permittivity), expected.ep_reff_f)


def test_coplanar_copper_loss_is_scikit_rfs_with_the_elliptic_parameter_squared():
    theirs = CPW(FREQUENCY, w=1e-3, s=0.5e-3, h=1.6e-3, t=17 * UM, ep_r=4.4, rho=1 / 5.8e7)
    k = 0.5
    mend = ellipk(k) * ellipk(np.sqrt(1 - k**2)) / (ellipk(k**2) * ellipk(1 - k**2))
    ours = Coplanar(1e-3, 1.6e-3, 17 * UM, 0.5e-3)
    gamma = gamma_per_m(ours, 4.4 + 0j)
    np.testing.assert_allclose(gamma.real, mend * theirs.alpha_conductor, rtol=0.005)
