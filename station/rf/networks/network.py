"""Networks, and the conversions between their S, cascade and ABCD forms."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Real = NDArray[np.floating[Any]]
Complex = NDArray[np.complexfloating[Any, Any]]
Mask = NDArray[np.bool_]
Waves = Literal["power", "pseudo", "travelling"]

# Stands in for a transmission of exactly zero. It is far below any analyser's noise floor.
TINY = 1e-15
# Single lines are measured at 50 or 75 ohm, and pairs at 85 to 120.
LOWEST_PAIR_OHM = 80.0


@dataclass(frozen=True, eq=False)
class Sweep:
    """S-parameters of shape (points, ports, ports), at rising frequencies and one reference."""

    frequency_hz: Real
    s: Complex
    reference_ohm: float

    @property
    def ports(self) -> int:
        return int(self.s.shape[1])

    @property
    def start_hz(self) -> float:
        return float(self.frequency_hz[0])

    @property
    def stop_hz(self) -> float:
        return float(self.frequency_hz[-1])

    def select(self, keep: Mask) -> Self:
        return replace(self, frequency_hz=self.frequency_hz[keep], s=self.s[keep])

    def renormalized(self, reference_ohm: float) -> Self:
        """Return the same network as seen from another real reference impedance."""
        if reference_ohm == self.reference_ohm:
            return self
        step = (reference_ohm - self.reference_ohm) / (reference_ohm + self.reference_ohm)
        identity = np.eye(self.ports)
        s = np.linalg.solve(identity - step * self.s, self.s - step * identity)
        return replace(self, s=s, reference_ohm=reference_ohm)


@dataclass(frozen=True, eq=False)
class TwoPort(Sweep):
    """A single-ended two-port, or the differential mode (SDD) of a four-port."""

    differential: bool = False

    @property
    def s11(self) -> Complex:
        return self.s[:, 0, 0]

    @property
    def s21(self) -> Complex:
        return self.s[:, 1, 0]

    @property
    def s12(self) -> Complex:
        return self.s[:, 0, 1]

    @property
    def s22(self) -> Complex:
        return self.s[:, 1, 1]

    @property
    def holds_pair(self) -> bool:
        """Whether it is a pair's differential mode, by its label or by its reference."""
        return self.differential or self.reference_ohm >= LOWEST_PAIR_OHM

    def as_both_legs(self) -> Self:
        """Two uncoupled legs have the S-parameters of one as their SDD, at twice its reference."""
        return replace(self, reference_ohm=2 * self.reference_ohm, differential=True)

    @cached_property
    def transmission(self) -> Complex:
        """The geometric mean of S21 and S12, which halves their noise. Never exactly zero."""
        forward, reverse = nonzero(self.s21), nonzero(self.s12)
        return forward * np.sqrt(reverse / forward)

    def cascade_matrix(self) -> Complex:
        """Return T of the reciprocal network: (b1, a1) = T (a2, b2), and det T = 1.

        A matched line has T = diag(exp(-gamma * length), exp(+gamma * length)).
        """
        inverse = 1 / self.transmission
        near, far = self.s11 * inverse, -self.s22 * inverse
        return matrix(self.transmission + self.s11 * far, near, far, inverse)

    def flipped(self) -> Self:
        return replace(self, s=self.s[:, ::-1, ::-1])


def to_real_references(s: Complex, old_ohm: Complex, new_ohm: Real, waves: Waves) -> Complex:
    """Refer S from an impedance for each frequency and port to a real one for each port.

    Each definition has a = k (V + Z I) and b = k (V - Z' I), where Z' is Z, or its conjugate for
    power waves (Kurokawa 1965; Marks and Williams 1992). V and I do not depend on the reference.
    """
    z = old_ohm[:, :, None]
    outgoing = z.conj() if waves == "power" else z
    if waves == "travelling":
        k = 1 / np.sqrt(z)
    else:
        k = 1 / np.sqrt(z.real) if waves == "power" else np.sqrt(z.real) / np.abs(z)
    identity, new = np.eye(s.shape[1]), new_ohm[:, None]
    scale = k * (z + outgoing) * np.sqrt(new)
    voltage, current = (outgoing * identity + z * s) / scale, (identity - s) / scale
    a, b = voltage + new * current, voltage - new * current
    referred: Complex = np.linalg.solve(a.mT, b.mT).mT
    return referred


def nonzero(values: Complex) -> Complex:
    return np.where(np.abs(values) < TINY, TINY, values)


def decibels(values: ArrayLike) -> Real:
    levels: Real = 20 * np.log10(np.maximum(np.abs(values), TINY))
    return levels


def matrix(a: Any, b: Any, c: Any, d: Any) -> Complex:
    """Stack scalars or arrays over frequency into matrices [[a, b], [c, d]]."""
    stacked = np.empty((*np.broadcast(a, b, c, d).shape, 2, 2), dtype=complex)
    stacked[..., 0, 0], stacked[..., 0, 1], stacked[..., 1, 0], stacked[..., 1, 1] = a, b, c, d
    return stacked


def product(*factors: Complex) -> Complex:
    """Multiply stacks of 2 x 2 matrices. Written out, it is several times as fast as `@`."""
    result = factors[0]
    for factor in factors[1:]:
        result = matrix(
            *(
                result[..., row, 0] * factor[..., 0, column]
                + result[..., row, 1] * factor[..., 1, column]
                for row in (0, 1)
                for column in (0, 1)
            )
        )
    return result


def unimodular_inverse(m: Complex) -> Complex:
    """Invert matrices of determinant 1: the cascade or ABCD matrices of reciprocal networks."""
    return matrix(m[..., 1, 1], -m[..., 0, 1], -m[..., 1, 0], m[..., 0, 0])


def cascade_to_s(t: Complex) -> Complex:
    """Return the S-parameters of a reciprocal network from its cascade matrix."""
    through = 1 / t[..., 1, 1]
    return matrix(t[..., 0, 1] * through, through, through, -t[..., 1, 0] * through)


def abcd_to_s(abcd: Complex, reference_ohm: float) -> Complex:
    """Return the S-parameters of a reciprocal network from its ABCD matrix."""
    a, d = abcd[..., 0, 0], abcd[..., 1, 1]
    b, c = abcd[..., 0, 1] / reference_ohm, abcd[..., 1, 0] * reference_ohm
    total = a + b + c + d
    return matrix((a + b - c - d) / total, 2 / total, 2 / total, (d + b - c - a) / total)
