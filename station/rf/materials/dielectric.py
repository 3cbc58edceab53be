"""The causal wideband Debye dielectric.

Relaxations spread evenly over the decades between two corners give a nearly constant Df, and the
fall of Dk that causality then demands (scikit-rf's `djordjevicsvensson` model):

    ε(f) = ε∞ + Δε ln((f_high + jf) / (f_low + jf)) / ln(f_high / f_low)
"""

from dataclasses import dataclass

import numpy as np

from station.rf.networks.network import Complex, Real

# The corners and the reference that scikit-rf defaults to, so that a fitted pair of values can
# be typed into it.
LOW_CORNER_HZ, HIGH_CORNER_HZ, REFERENCE_HZ = 1e3, 1e12, 1e9


@dataclass(frozen=True)
class WidebandDebye:
    """A dielectric, given by its Dk and Df at one frequency."""

    dk: float
    df: float
    reference_hz: float = REFERENCE_HZ

    def permittivity(self, frequency_hz: Real) -> Complex:
        """Return the relative permittivity, Dk (1 - j Df)."""
        return np.asarray(self.dk * (1 + self.df * self.relaxation(frequency_hz)), dtype=complex)

    def relaxation(self, frequency_hz: Real) -> Complex:
        """Return the change of ε / Dk for each unit of Df. It is -j at the reference."""
        at_reference = _spread(np.array(self.reference_hz))
        shape: Complex = (at_reference.real - _spread(frequency_hz)) / at_reference.imag
        return shape

    def at(self, frequency_hz: float) -> "WidebandDebye":
        """Return the same dielectric, with its Dk and Df stated at another frequency."""
        value = complex(self.permittivity(np.array(frequency_hz)))
        return WidebandDebye(value.real, -value.imag / value.real, frequency_hz)


def _spread(frequency_hz: Real) -> Complex:
    spread: Complex = np.log(
        (HIGH_CORNER_HZ + 1j * frequency_hz) / (LOW_CORNER_HZ + 1j * frequency_hz)
    )
    return spread
