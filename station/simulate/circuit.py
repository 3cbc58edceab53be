"""Circuit elements as ABCD matrices over frequency, and the networks that they make."""

import numpy as np

from station.rf.networks.network import Complex, Real, Sweep, TwoPort, abcd_to_s, matrix, product
from station.rf.networks.ports import FOUR_PORT_ORDERS, Thru, single_ended

REFERENCE_OHM = 50.0


def series(impedance_ohm: Complex | Real) -> Complex:
    return matrix(1, impedance_ohm, 0, 1)


def shunt(admittance_siemens: Complex) -> Complex:
    return matrix(1, 0, admittance_siemens, 1)


def line(gamma_per_m: Complex, impedance_ohm: Complex | float, length_m: float) -> Complex:
    cosh, sinh = np.cosh(gamma_per_m * length_m), np.sinh(gamma_per_m * length_m)
    return matrix(cosh, impedance_ohm * sinh, sinh / impedance_ohm, cosh)


def mirrored(abcd: Complex) -> Complex:
    """Return a reciprocal network turned end for end."""
    return matrix(abcd[..., 1, 1], abcd[..., 0, 1], abcd[..., 1, 0], abcd[..., 0, 0])


def cascade(frequency_hz: Real, *elements: Complex) -> TwoPort:
    return TwoPort(frequency_hz, abcd_to_s(product(*elements), REFERENCE_OHM), REFERENCE_OHM)


def pair(odd: TwoPort, even: TwoPort, thru: Thru = FOUR_PORT_ORDERS[0]) -> Sweep:
    """Return the four-port of a balanced pair, from one leg in its odd and its even mode."""
    modes = np.zeros((len(odd.s), 4, 4), dtype=complex)
    modes[:, :2, :2], modes[:, 2:, 2:] = odd.s, even.s
    return Sweep(odd.frequency_hz, single_ended(modes, thru), odd.reference_ohm)


def noisy(sweep: Sweep, sigma: float, rng: np.random.Generator) -> Sweep:
    """Add the analyser's noise: `sigma` in the real and in the imaginary part of every value."""
    noise = rng.normal(0, sigma, sweep.s.shape) + 1j * rng.normal(0, sigma, sweep.s.shape)
    return Sweep(sweep.frequency_hz, sweep.s + noise, sweep.reference_ohm)
