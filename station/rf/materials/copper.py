"""The surface impedance of smooth and rough copper."""

from dataclasses import dataclass

import numpy as np

from station.rf.networks.network import Complex, Real

MU_0_H_PER_M = 4e-7 * np.pi
# Annealed copper: 100 % IACS.
COPPER_S_PER_M = 5.8e7
# A conductor this many skin depths thick has the resistance of a solid one, within a tenth.
THICK_SKIN_DEPTHS = 3.0


@dataclass(frozen=True)
class Copper:
    conductivity_s_per_m: float = COPPER_S_PER_M
    roughness_m: float | None = None
    """The rms height (Rq). None means that it is not known, and gives a smooth surface here."""

    def skin_depth_m(self, frequency_hz: Real) -> Real:
        depth_m: Real = 1 / np.sqrt(np.pi * frequency_hz * MU_0_H_PER_M * self.conductivity_s_per_m)
        return depth_m

    def skin_effect_from_hz(self, thickness_m: float) -> float:
        """Return the frequency above which a surface impedance describes such a conductor."""
        return float(THICK_SKIN_DEPTHS * self.skin_depth_m(np.array(1.0)) / thickness_m) ** 2

    def surface_impedance_ohm(self, frequency_hz: Real) -> Complex:
        """Return the resistance and the internal reactance of one square."""
        depth_m = self.skin_depth_m(frequency_hz)
        rough = roughness_factor((self.roughness_m or 0) / depth_m)
        impedance_ohm: Complex = (1 + 1j) / (self.conductivity_s_per_m * depth_m) * rough
        return impedance_ohm


def roughness_factor(skin_depths: Real) -> Complex:
    """Return what an rms roughness of so many skin depths does to the surface impedance.

    Hammerstad's factor on the resistance is 1 + (2/π) atan(1.4 (Rq/δ)²), as in scikit-rf's `MLine`.
    This is the analytic function of jω with exactly that resistance, so it brings the inductance
    that causality demands.
    """
    s = 1.4j * skin_depths**2
    root = np.sqrt(s)
    factor: Complex = 1 + 2 / np.pi * (np.log((1 + root) / np.sqrt(1 + s)) + np.arctan(root))
    return factor
