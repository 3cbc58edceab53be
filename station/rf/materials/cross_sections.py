"""Cross-sections of lines: what each makes of a dielectric and of its copper.

With an external inductance L, a surface impedance Zs and `squares` of conductor in each metre,

    γ² = -(ω/c)² ε_eff (1 + squares Zs / jωL)

The last factor holds the copper's loss and also its internal inductance. On a narrow trace that
adds a few per cent to the apparent permittivity, which would otherwise be read as Dk.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import log, pi
from typing import Any

import numpy as np

from station.rf.materials import stripline
from station.rf.materials.copper import Copper
from station.rf.materials.stripline import FREE_SPACE_OHM
from station.rf.networks.network import Complex, Real
from station.units import LIGHT_M_PER_S

# scikit-rf is asked for the fields alone, so its conductors are all but perfect.
_PERFECT_OHM_M = 1e-20
# The step of the incremental-inductance rule, as a share of the smallest dimension.
_RECESSION = 1e-4


class Section(ABC):
    """A uniform cross-section. For a pair, it describes one leg in the odd mode."""

    @property
    @abstractmethod
    def metal_m(self) -> float:
        """The thickness of the signal conductor."""

    @abstractmethod
    def air_impedance_ohm(self) -> float:
        """Return the impedance with no dielectric and perfect conductors, which is cL."""

    @abstractmethod
    def squares_per_m(self) -> float:
        """Return the resistance of a metre of line, as a multiple of the surface resistance."""

    def effective_permittivity(self, frequency_hz: Real, permittivity: Complex) -> Complex:
        """Return ε_eff. Unless a section says otherwise, all of its field is in the dielectric."""
        return permittivity

    def copper_term(self, frequency_hz: Real, copper: Copper) -> Complex:
        """Return the conductors' internal impedance, as a share of the external jωL."""
        reactance_ohm_per_m = 2 * pi * frequency_hz * self.air_impedance_ohm() / LIGHT_M_PER_S
        internal_ohm_per_m = self.squares_per_m() * copper.surface_impedance_ohm(frequency_hz)
        term: Complex = internal_ohm_per_m / (1j * reactance_ohm_per_m)
        return term


@dataclass(frozen=True)
class Coax(Section):
    inner_diameter_m: float
    outer_diameter_m: float
    """The inside of the shield."""

    @property
    def metal_m(self) -> float:
        return self.inner_diameter_m / 2

    def air_impedance_ohm(self) -> float:
        return FREE_SPACE_OHM / (2 * pi) * log(self.outer_diameter_m / self.inner_diameter_m)

    def squares_per_m(self) -> float:
        return (1 / self.inner_diameter_m + 1 / self.outer_diameter_m) / pi


@dataclass(frozen=True)
class _Trace(Section):
    width_m: float
    height_m: float
    thickness_m: float

    @property
    def metal_m(self) -> float:
        return self.thickness_m


@dataclass(frozen=True)
class Stripline(_Trace):
    """A strip midway between planes that are `height_m` apart, or an edge-coupled pair."""

    spacing_m: float | None = None

    def air_impedance_ohm(self) -> float:
        return self._receded_ohm(0)

    def squares_per_m(self) -> float:
        """Wheeler's incremental-inductance rule: how fast L grows as every wall recedes."""
        step_m = _RECESSION * min(self.width_m, self.thickness_m)
        change_ohm = self._receded_ohm(step_m) - self._receded_ohm(-step_m)
        return change_ohm / (2 * step_m * FREE_SPACE_OHM)

    def _receded_ohm(self, depth_m: float) -> float:
        both_m = 2 * depth_m
        strip = (self.width_m - both_m, self.height_m + both_m, self.thickness_m - both_m)
        if self.spacing_m is None:
            return stripline.single_ohm(*strip)
        close = self.spacing_m < stripline.CLOSE_THICKNESSES * self.thickness_m
        return stripline.odd_mode_ohm(*strip, self.spacing_m + both_m, close=close)


@dataclass(frozen=True)
class Microstrip(_Trace):
    """A bare strip: scikit-rf's Hammerstad-Jensen model, with Kirschning-Jansen dispersion."""

    spacing_m: float | None = None
    """To the other leg of a pair, which must be too far away to couple."""

    def effective_permittivity(self, frequency_hz: Real, permittivity: Complex) -> Complex:
        from skrf.media import MLine

        line = _medium(MLine, self, frequency_hz, permittivity, t=self.thickness_m)
        return np.asarray(line.ep_reff_f, dtype=complex)

    def air_impedance_ohm(self) -> float:
        from skrf.media.mline import hammerstad_zl

        u, t = self.width_m / self.height_m, self.thickness_m / self.height_m
        widening = t / pi * log(1 + 4 * np.e / t * np.tanh(np.sqrt(6.517 * u)) ** 2)
        return float(hammerstad_zl(u + widening))

    def squares_per_m(self) -> float:
        """The incremental-inductance rule again, which counts the sides of a thick strip."""
        step_m = _RECESSION * min(self.width_m, self.height_m, self.thickness_m)
        inward, outward = (
            Microstrip(self.width_m - both_m, self.height_m + both_m, self.thickness_m - both_m)
            for both_m in (2 * step_m, -2 * step_m)
        )
        change_ohm = inward.air_impedance_ohm() - outward.air_impedance_ohm()
        return change_ohm / (2 * step_m * FREE_SPACE_OHM)


@dataclass(frozen=True)
class Coplanar(_Trace):
    """A bare strip between wide grounds, with or without a plane below: scikit-rf's CPW model."""

    gap_m: float
    grounded: bool = False

    def effective_permittivity(self, frequency_hz: Real, permittivity: Complex) -> Complex:
        line = self._cpw(frequency_hz, permittivity, self.thickness_m)
        return np.asarray(line.ep_reff_f, dtype=complex)

    def air_impedance_ohm(self) -> float:
        """For thin metal, as the resistance is. The product below is the same for any Dk."""
        line = self._cpw(np.array([1e9]), np.array([4 + 0j]), None)
        return float((line.zl_eff * np.sqrt(line.ep_reff))[0].real)

    def squares_per_m(self) -> float:
        """Owyang and Wu's resistance of the strip and its two grounds.

        scikit-rf has the same formula, but gives `ellipk` the modulus where it takes the square.
        """
        from scipy.special import ellipk

        inner_m, outer_m = self.width_m / 2, self.width_m / 2 + self.gap_m
        k = inner_m / outer_m
        edge_per_m = 8 * pi * (1 - k) / (self.thickness_m * (1 + k))
        edges = sum((pi + log(edge_per_m * half_m)) / half_m for half_m in (inner_m, outer_m))
        return edges / (8 * float(ellipk(k**2)) ** 2 * (1 - k**2))

    def _cpw(self, frequency_hz: Real, permittivity: Complex, thickness_m: float | None) -> Any:
        from skrf.media import CPW

        more = {"s": self.gap_m, "t": thickness_m, "has_metal_backside": self.grounded}
        return _medium(CPW, self, frequency_hz, permittivity, **more)


def _medium(
    model: Any, trace: _Trace, frequency_hz: Real, permittivity: Complex, **more: Any
) -> Any:
    from skrf import Frequency

    # The impedance and loss that it works out as well are not used, and need not exist.
    with np.errstate(all="ignore"):
        return model(
            Frequency.from_f(frequency_hz, unit="Hz"),
            w=trace.width_m,
            h=trace.height_m,
            ep_r=permittivity.real,
            tand=-permittivity.imag / permittivity.real,
            diel="frequencyinvariant",
            rho=_PERFECT_OHM_M,
            **more,
        )
