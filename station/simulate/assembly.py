"""Simulated cables of many pairs, with crosstalk in their connectors, and miswirings.

A bundle is the S of some wires side by side: first all their near ends, then all their far ends.
Pair n, counted from 0, has the wires 2n (positive) and 2n + 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from station.rf.faults.results import Leg
from station.rf.networks.network import Complex, Real, Sweep
from station.rf.networks.phase import TURN
from station.rf.networks.ports import FOUR_PORT_ORDERS, Thru, of_ports
from station.simulate.cable import OPEN_OHM, SHORT_OHM, Cable, Connector
from station.simulate.circuit import REFERENCE_OHM, pair

# Near +, near -, far + and far -.
BY_END = FOUR_PORT_ORDERS[1]
CROSSTALK_AT_HZ = 5e9
# Passes everything unchanged: what a stretch has where it is cut from the rest.
_NO_CONNECTOR = Connector(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Cut:
    """An open in one leg, or in both."""

    pair: int
    position_m: float
    leg: Leg | None = None


@dataclass(frozen=True)
class Bridge:
    """A short from one wire, as (pair, leg), to another or to ground."""

    wire: tuple[int, Leg]
    other: tuple[int, Leg] | None
    position_m: float
    resistance_ohm: float = SHORT_OHM


@dataclass(frozen=True)
class Swapped:
    """Two pairs are exchanged at the far end, or only one leg of each."""

    pair: int
    other: int
    leg: Leg | None = None


@dataclass(frozen=True)
class Reversed:
    pair: int


@dataclass(frozen=True)
class Split:
    """The negative wires of two pairs are exchanged at both ends."""

    pair: int
    other: int


Miswiring = Cut | Bridge | Swapped | Reversed | Split


def _wires(pair: int, leg: Leg | None = None) -> list[int]:
    return [2 * pair + (leg == "negative")] if leg else [2 * pair, 2 * pair + 1]


def side_by_side(pairs: Sequence[Complex]) -> Complex:
    """Return the bundle of four-ports, each in the order `BY_END`, with no crosstalk."""
    wires = 2 * len(pairs)
    s = np.zeros((len(pairs[0]), 2 * wires, 2 * wires), dtype=complex)
    for index, four in enumerate(pairs):
        ports = np.array([0, 1, wires, wires + 1]) + 2 * index
        s[:, ports[:, None], ports] = four
    return s


def in_series(first: Complex, second: Complex) -> Complex:
    """Join one bundle's far ends to another's near ends."""
    n = first.shape[-1] // 2
    (a11, a12, a21, a22), (b11, b12, b21, b22) = (
        (s[..., :n, :n], s[..., :n, n:], s[..., n:, :n], s[..., n:, n:])
        for s in np.broadcast_arrays(first, second)
    )
    # The wave into the second bundle, for a wave into each outer port.
    inner = np.linalg.solve(np.eye(n) - a22 @ b11, np.concatenate([a21, a22 @ b12], axis=-1))
    near, far = a12 @ (b11 @ inner), b21 @ inner
    near += np.concatenate([a11, a12 @ b12], axis=-1)
    far[..., n:] += b22
    return np.concatenate([near, far], axis=-2)


def junction(fault: Cut | Bridge, pairs: int) -> Complex:
    """Return the bundle of no length that holds an open or a short."""
    eye = np.eye(2 * pairs)
    if isinstance(fault, Cut):
        series = eye[_wires(fault.pair, fault.leg)].sum(axis=0) * OPEN_OHM / REFERENCE_OHM
        through = np.diag(2 / (2 + series))
        reflected = eye - through
    else:
        across = eye[_wires(*fault.wire)] - (eye[_wires(*fault.other)] if fault.other else 0)
        through = np.linalg.inv(eye + across.T @ across * REFERENCE_OHM / fault.resistance_ohm / 2)
        reflected = through - eye
    return np.block([[reflected, through], [through, reflected]]).astype(complex)


def coupler(frequency_hz: Real, near: Real, far: Real) -> Complex:
    """Return a lossless bundle with this crosstalk between its wires at `CROSSTALK_AT_HZ`."""
    sizes, modes = np.linalg.eigh(np.block([[far, near], [near, far]]))
    turned = np.exp(-1j * np.outer(frequency_hz / CROSSTALK_AT_HZ, sizes))
    coupled: Complex = (np.roll(modes, len(near), axis=0) * turned[:, None, :]) @ modes.T
    return coupled


def usual_order(pairs: int) -> tuple[Thru, ...]:
    """Four ports for each pair in turn: 1-3,2-4, then 5-7,6-8."""
    return tuple(Thru(((n + 1, n + 3), (n + 2, n + 4))) for n in range(0, 4 * pairs, 4))


def on_ports(
    frequency_hz: Real, bundle: Complex, order: Sequence[Thru], faults: Sequence[Miswiring] = ()
) -> Sweep:
    """Solder a bundle to the pins that `order` names, but for the faults that exchange wires."""
    ports = np.array([thru.paths for thru in order]).reshape(-1, 2)
    for fault in faults:
        match fault:
            case Swapped():
                one, other = _wires(fault.pair, fault.leg), _wires(fault.other, fault.leg)
                ports[one + other, 1] = ports[other + one, 1]
            case Reversed():
                ports[_wires(fault.pair), 1] = ports[_wires(fault.pair)[::-1], 1]
            case Split():
                two = _wires(fault.pair, "negative") + _wires(fault.other, "negative")
                ports[two] = ports[two[::-1]]
    return of_ports(Sweep(frequency_hz, bundle, REFERENCE_OHM), np.argsort(ports.T.ravel()) + 1)


@dataclass(frozen=True)
class Assembly:
    """Pairs that lie in a row in both connectors. Each `Cable` is one leg in its odd mode."""

    pairs: tuple[Cable, ...]
    """Their planted faults are in both legs."""
    coupling: float = 0.1
    """Between a pair's legs: (Z even - Z odd) / (Z even + Z odd)."""
    next_db: float = 50.0
    fext_db: float = 56.0
    """The differential crosstalk loss of one connector between neighbours, at 5 GHz."""
    leaks: tuple[tuple[int, int, float], ...] = ()
    """Two pairs, and how many dB more crosstalk they have in the near connector."""
    faults: tuple[Miswiring, ...] = ()

    def sweep(self, frequency_hz: Real, order: Sequence[Thru] | None = None) -> Sweep:
        """Return all the ports. `order` has the ports that each pair should be on."""
        count = len(self.pairs)
        breaks = [fault for fault in self.faults if isinstance(fault, Cut | Bridge)]
        breaks.sort(key=lambda fault: fault.position_m)
        parts = [self._crosstalk(frequency_hz, self.leaks)]
        edges_m = [None, *(fault.position_m for fault in breaks), None]
        for fault, edges in zip([*breaks, None], pairwise(edges_m), strict=True):
            parts.append(side_by_side([self._stretch(frequency_hz, c, *edges) for c in self.pairs]))
            parts.append(junction(fault, count) if fault else self._crosstalk(frequency_hz, ()))
        bundle = reduce(in_series, parts)
        return on_ports(frequency_hz, bundle, order or usual_order(count), self.faults)

    def _crosstalk(self, frequency_hz: Real, leaks: Sequence[tuple[int, int, float]]) -> Complex:
        """Coupling between pins falls with the square of their distance. A ground lies between."""
        owner = np.arange(2 * len(self.pairs)) // 2
        place = np.arange(len(owner)) + owner
        apart = np.maximum(np.abs(np.subtract.outer(place, place)), 1)
        # Between neighbours, the four distances 3, 4, 2 and 3 leave this in the differential mode.
        scale = np.not_equal.outer(owner, owner) / apart**2 / ((1 / 4 + 1 / 16 - 2 / 9) / 2)
        for one, other, more_db in leaks:
            between = np.outer(owner == one, owner == other)
            scale[between | between.T] *= 10 ** (more_db / 20)
        return coupler(
            frequency_hz, *(scale / 10 ** (db / 20) for db in (self.next_db, self.fext_db))
        )

    def _stretch(
        self, frequency_hz: Real, cable: Cable, start_m: float | None, stop_m: float | None
    ) -> Complex:
        """Return a part of a pair. An edge of None is the cable's end, with its connector."""
        near, far = cable.connectors or (_NO_CONNECTOR, _NO_CONNECTOR)
        first_m, last_m = start_m or 0.0, cable.length_m if stop_m is None else stop_m
        inside = (fault for fault in cable.faults if first_m <= fault.position_m < last_m)
        odd = replace(
            cable,
            length_m=max(last_m - first_m, 0.0),
            faults=tuple(replace(f, position_m=f.position_m - first_m) for f in inside),
            connectors=(
                near if start_m is None else _NO_CONNECTOR,
                far if stop_m is None else _NO_CONNECTOR,
            ),
        )
        even_ohm = cable.impedance_ohm * (1 + self.coupling) / (1 - self.coupling)
        even = replace(odd, impedance_ohm=even_ohm)
        s = pair(odd.two_port(frequency_hz), even.two_port(frequency_hz), BY_END).s
        if stop_m is None:
            late = np.exp(-1j * TURN * frequency_hz * cable.skew_s)[:, None]
            s[:, 2, :] *= late
            s[:, :, 2] *= late
        return s
