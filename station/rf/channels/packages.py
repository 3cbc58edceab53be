"""The chips' packages and the host boards that COM puts around a channel."""

from dataclasses import dataclass

import numpy as np

from station.rf.networks.network import Complex, Real, TwoPort, abcd_to_s, matrix, product
from station.rf.networks.phase import TURN


@dataclass(frozen=True)
class Trace:
    """A differential line. Its terms are per mm, with f in GHz, as the standard gives them."""

    impedance_ohm: float
    a1: float
    a2: float
    tau_ns_per_mm: float
    gamma0: float = 0.0

    def abcd(self, frequency_hz: Real, length_m: float) -> Complex:
        f = frequency_hz / 1e9
        dielectric = self.a2 * (1 - 2j / np.pi * np.log(np.where(f > 0, f, 1)))
        gamma = self.a1 * (1 + 1j) * np.sqrt(f) + f * (dielectric + 1j * TURN * self.tau_ns_per_mm)
        angle = (self.gamma0 + gamma) * length_m * 1e3
        cosh, sinh = np.cosh(angle), np.sinh(angle)
        return matrix(cosh, sinh * self.impedance_ohm, sinh / self.impedance_ohm, cosh)


@dataclass(frozen=True)
class Ends:
    """What lies between a die and the channel. Resistance and capacitances are of one leg."""

    termination_ohm: float
    die_f: float
    pad_f: float
    package: Trace
    board: Trace | None

    def delay_s(self, package_m: float, board_m: float) -> float:
        board = self.board.tau_ns_per_mm * board_m if self.board else 0
        return (self.package.tau_ns_per_mm * package_m + board) * 1e-6

    def from_die(self, channel: TwoPort, package_m: float, board_m: float) -> Complex:
        """Return S from the die to the channel, on the channel's frequencies and reference."""
        hz = channel.frequency_hz
        die, pad = (matrix(1, 0, 1j * TURN * hz * c / 2, 1) for c in (self.die_f, self.pad_f))
        parts = [die, self.package.abcd(hz, package_m), pad]
        if self.board:
            parts.append(self.board.abcd(hz, board_m))
        return abcd_to_s(product(*parts), channel.reference_ohm)

    def transfer(self, sender: Complex, channel: TwoPort, receiver: Complex) -> Complex:
        """Return the voltage transfer between the two dies, given each one's `from_die`."""
        s = _joined(_joined(sender, channel.s), receiver[:, ::-1, ::-1])
        ohm = 2 * self.termination_ohm
        g = (ohm - channel.reference_ohm) / (ohm + channel.reference_ohm)
        s11, s12, s21, s22 = s.reshape(-1, 4).T
        h: Complex = s21 * (1 - g**2) / (1 - g * (s11 + s22) + g**2 * (s11 * s22 - s12 * s21))
        return h


def _joined(a: Complex, b: Complex) -> Complex:
    """Cascade in S, which stays exact where next to nothing passes, as in crosstalk."""
    (a11, a12, a21, a22), (b11, b12, b21, b22) = a.reshape(-1, 4).T, b.reshape(-1, 4).T
    loop = 1 / (1 - a22 * b11)
    return matrix(
        a11 + a12 * b11 * a21 * loop,
        a12 * b12 * loop,
        b21 * a21 * loop,
        b22 + b21 * a22 * b12 * loop,
    )
