"""A file's through paths, and a pair's differential and common modes."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from station.errors import InputError
from station.rf.networks.network import Complex, Real, Sweep, TwoPort

# Below this, a DC block is meant to reflect, and analysers are noisy.
BLOCKED_BELOW_HZ = 5e6
# The median of five points ignores two bad ones.
LOWEST_POINTS = 5
# A path is broken where it passes less than this share of what it reflects: a series resistance
# of ten times the line's impedance. Even 100 m of thin cable passes more than the floor of -45 dB.
BROKEN, FLOOR = 0.2, 0.0056


@dataclass(frozen=True)
class Thru:
    """The through paths as (near port, far port), counted from 1. The positive leg is first."""

    paths: tuple[tuple[int, int], ...]
    mixed: bool = False
    """The file holds the modes D1, D2, C1, C2 of these paths, without saying so."""
    pair: bool = False
    """The file's two ports are the two wires at one end of a pair."""

    @classmethod
    def parse(cls, text: str) -> Self:
        if text.strip().lower() == "mixed":
            return cls(((1, 2), (3, 4)), mixed=True)
        if text.strip().lower() == "pair":
            return cls((), pair=True)
        match = re.fullmatch(r"([1-4])-([1-4])[,; ]+([1-4])-([1-4])", text.strip())
        if not match or len(set(match.groups())) != 4:
            raise InputError(
                f"'{text}' is not a port order. Name both through paths, like '1-3,2-4', "
                "or write 'mixed' for unlabelled mixed-mode data, or 'pair' for two ports on one "
                "end of a pair."
            )
        a, b, c, d = map(int, match.groups())
        return cls(((a, b), (c, d)))

    @classmethod
    def of_pair(cls, text: str) -> Self:
        """Parse one pair's paths among the many ports of an assembly."""
        found = re.fullmatch(r"(\d{1,3})-(\d{1,3})[,; ]+(\d{1,3})-(\d{1,3})", text.strip())
        if not found:
            raise InputError(
                f"'{text}' does not give a pair's ports. Write each wire's near and far port, the "
                "positive wire first, like '1-9,2-10'."
            )
        a, b, c, d = map(int, found.groups())
        return cls(((a, b), (c, d)))

    def __str__(self) -> str:
        paths = ",".join(f"{near}-{far}" for near, far in self.paths)
        return "mixed" if self.mixed else "pair" if self.pair else paths


SINGLE_ENDED = Thru(((1, 2),))
FOUR_PORT_ORDERS = (Thru(((1, 2), (3, 4))), Thru(((1, 3), (2, 4))), Thru(((1, 4), (2, 3))))


def of_ports(sweep: Sweep, ports: ArrayLike) -> Sweep:
    """Return the network at some ports, counted from 1, with the others terminated."""
    index = np.asarray(ports) - 1
    s = np.ascontiguousarray(sweep.s[:, index[:, None], index])
    return Sweep(sweep.frequency_hz, s, sweep.reference_ohm)


def lowest_points(sweep: Sweep) -> Sweep:
    """Return the few points nearest to DC, where a line is little more than a wire."""
    hz = sweep.frequency_hz
    first = int(np.searchsorted(hz, min(BLOCKED_BELOW_HZ, sweep.stop_hz / 10)))
    run = slice(first, first + LOWEST_POINTS)
    return Sweep(hz[run], sweep.s[run], sweep.reference_ohm)


def levels_near_dc(sweep: Sweep) -> Real:
    """Return |S| at the lowest points, ports by ports."""
    levels: Real = np.median(np.abs(lowest_points(sweep).s), axis=0)
    return levels


def is_broken(through: float, reflected: float) -> bool:
    return bool(through < max(BROKEN * reflected, FLOOR))


def _mode_matrix(thru: Thru) -> Real:
    """The orthogonal map from port waves to modes, ordered D1, D2, C1, C2."""
    modes = np.zeros((4, 4))
    for end, (positive, negative) in enumerate(zip(*thru.paths, strict=True)):
        modes[end, [positive - 1, negative - 1]] = 1, -1
        modes[end + 2, [positive - 1, negative - 1]] = 1, 1
    scaled: Real = modes / np.sqrt(2)
    return scaled


def _transform(s: Complex, rows: Real) -> Complex:
    """Return rows @ s @ rows.T at each frequency, as a single matrix product."""
    size = len(rows)
    return (s.reshape(len(s), -1) @ np.kron(rows, rows).T).reshape(-1, size, size)


def mixed_mode(sweep: Sweep, thru: Thru) -> Complex:
    """Return [[SDD, SDC], [SCD, SCC]], referred to twice and to half the sweep's reference."""
    return _transform(sweep.s, _mode_matrix(thru))


def single_ended(modes: Complex, thru: Thru) -> Complex:
    """The inverse of `mixed_mode`."""
    return _transform(modes, _mode_matrix(thru).T)


def pair_end(sweep: Sweep, common: bool = False) -> Sweep:
    """Return one mode's reflection, from a two-port on the two wires at one end of a pair."""
    legs, ratio = (np.array([1, 1]), 0.5) if common else (np.array([1, -1]), 2)
    s = (legs @ sweep.s @ legs / 2)[:, None, None]
    return Sweep(sweep.frequency_hz, s, ratio * sweep.reference_ohm)


def two_port(sweep: Sweep, thru: Thru, reference_ohm: float | None = None) -> TwoPort:
    """Return a two-port as it is, or the differential mode of a four-port.

    `reference_ohm` is that of the result: 85 for an 85 ohm pair measured on 50 ohm ports.
    """
    if sweep.ports == 1:
        raise InputError("a one-port file has no through path. Measure two or four ports.")
    if sweep.ports == 2:
        network = TwoPort(sweep.frequency_hz, sweep.s, sweep.reference_ohm)
        return network.renormalized(reference_ohm) if reference_ohm else network
    if reference_ohm:
        sweep = sweep.renormalized(reference_ohm / 2)
    sdd = _transform(sweep.s, _mode_matrix(thru)[:2])
    return TwoPort(sweep.frequency_hz, sdd, 2 * sweep.reference_ohm, differential=True)
