"""Which ports are joined by copper: what an ohmmeter would find, from a sweep that has no DC.

At DC, S is real and tells the whole wiring:

    a wire                 passes +1, and reflects nothing
    an open                reflects +1
    a short to ground      reflects -1
    two wires that touch   reflect -1/2, and pass +1/2 between any two of their four ports

Coupling is zero there, although at 50 MHz it can be as strong as a wire. So each term is carried
back to DC, as the sum of the real impulses that explain its lowest frequencies.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from station.rf.checks.port_order import PortOrder
from station.rf.networks.network import Complex, Mask, Real, Sweep
from station.rf.networks.phase import TURN
from station.rf.networks.ports import BROKEN, Thru, lowest_points, of_ports

Ports = tuple[int, ...]

# A sweep's step suits its cable's length, so this many points resolve the cable, and span little
# of its loss. An impulse's sign needs a band of some octaves, which may take more points.
LOW_POINTS, MOST_LOW_POINTS, OCTAVES = 32, 512, 2.5
# Impulses are sought at this many times in each period of the highest frequency.
TIMES_PER_PERIOD, MOST_TIMES = 12, 8192
# A lossy echo takes a few impulses. Later ones would only fit noise.
IMPULSES = 16
# The estimate at DC is good to about this. No cable loses as much there: it is 900 ohm in a wire.
FAINT = 0.1
# An open, or a short through 50 ohm, reflects more than this.
ECHO = 0.2
# Pairs with no ground return each other's common mode, but pass this much only where they touch.
CROSSES_OVER = 0.4
# From here up, real connectors echo so strongly that the way back to DC can miss a whole wire.
# From the second frequency up, it no longer tells an open from a short.
HIGH_START_HZ, HIGHEST_START_HZ = 200e6, 500e6


def low_band(sweep: Sweep) -> Sweep:
    """Return the lowest frequencies that still tell one arrival from another."""
    hz = sweep.frequency_hz
    first = max(int(np.searchsorted(hz, lowest_points(sweep).start_hz)), int(hz[0] <= 0))
    count = np.searchsorted(hz, 2**OCTAVES * hz[first]) - first
    run = slice(first, first + int(np.clip(count, LOW_POINTS, MOST_LOW_POINTS)))
    return Sweep(hz[run], sweep.s[run], sweep.reference_ohm)


def _carried_to_dc(hz: Real, spectra: Complex) -> Real:
    """Return each row's value at DC, by matching pursuit with real impulses."""
    steps_hz = np.gradient(hz)
    weights = steps_hz * np.cos(np.pi / 2 * np.arange(len(hz)) / len(hz)) ** 2
    weights /= weights.sum()
    tick_s = 1 / (TIMES_PER_PERIOD * hz[-1])
    count = min(int(1 / (np.median(steps_hz) * tick_s)), MOST_TIMES)
    ticks = np.arange(count)
    turned = np.exp(1j * TURN * tick_s * np.outer(hz, ticks)) * weights[:, None]
    pulse = turned.real.sum(axis=0)
    # A reference plane may lie a little inside the cable, so the times start before zero.
    response = ((spectra * np.exp(-1j * TURN * hz * tick_s * TIMES_PER_PERIOD)) @ turned).real
    total, rows = np.zeros(len(spectra)), np.arange(len(spectra))
    for _ in range(IMPULSES):
        peak = np.abs(response).argmax(axis=1)
        height = response[rows, peak]
        response -= height[:, None] * pulse[np.abs(ticks - peak[:, None])]
        total += height
    return total


def at_dc(sweep: Sweep, measured: Mask) -> Real:
    """Return the symmetric S at DC. A pair with no ground return shows as two wires, too."""
    low = low_band(sweep)
    s = (low.s + low.s.mT) / np.maximum(measured.astype(int) + measured.T, 1)
    rows, columns = np.nonzero(np.triu(np.abs(s).max(axis=0) > FAINT / 2))
    dc = np.zeros(s.shape[1:])
    dc[rows, columns] = dc[columns, rows] = _carried_to_dc(low.frequency_hz, s[:, rows, columns].T)
    if sweep.start_hz > HIGH_START_HZ:
        _keep_plain_wires(dc, np.mean(np.abs(s[:LOW_POINTS]) ** 2, axis=0))
    _ground_floating_pairs(dc, sweep)
    return dc


def _keep_plain_wires(dc: Real, power: Real) -> None:
    """Make a wire of each term that is at least twice any other of its two ports, in power."""
    second = np.sort(power, axis=1)[:, -2]
    for a, b in np.argwhere(np.triu(power > 2 * np.maximum.outer(second, second), 1)):
        dc[[a, b], :] = dc[:, [a, b]] = 0
        dc[a, b] = dc[b, a] = 1


def _ground_floating_pairs(dc: Real, sweep: Sweep) -> None:
    """Give each pair with no ground return the terms that it would have with one."""
    pair_of = np.full(sweep.ports, -1)
    paths = []
    for port in range(sweep.ports):
        free = pair_of < 0
        if free[port] and (floating := _floating_pair(dc * np.outer(free, free), port)):
            four = np.array(floating)
            paths += list(four[np.array(PortOrder(of_ports(sweep, four + 1)).thru.paths) - 1])
            pair_of[four] = port
    touching = np.argwhere((dc > CROSSES_OVER) & np.not_equal.outer(pair_of, pair_of))
    dc[pair_of >= 0, :] = dc[:, pair_of >= 0] = 0
    for near, far in paths:
        dc[near, far] = dc[far, near] = 1
    for a, b in touching:
        dc[a, b], dc[a, a] = 1 / 2, -1 / 2


def echoes_at_dc(network: Sweep) -> Real:
    """Return what each port reflects at DC."""
    low = low_band(network)
    return _carried_to_dc(low.frequency_hz, np.diagonal(low.s, axis1=1, axis2=2).T)


def _floating_pair(dc: Real, port: int) -> list[int] | None:
    """Return the four ports, counted from 0, if this one is on a pair with no ground return.

    Such a pair reflects its common mode and passes only the difference of its legs, so each leg
    passes a negative wave to the other's far end. Nothing else is negative between two ports.
    """
    others = np.where(np.arange(len(dc)) == port, -np.inf, dc[port])
    mate = int(others.argmax())
    if min(dc[port, port], others[mate]) < max(ECHO, others[mate] / 2):
        return None
    difference = dc[port] - dc[mate]
    difference[[port, mate]] = 0
    plus, minus = int(difference.argmax()), int(difference.argmin())
    passed = (difference[plus] - difference[minus]) / 2
    crossed = max(dc[port, minus], dc[mate, plus])
    is_pair = passed > ECHO and crossed < -passed / 8 and len({port, mate, plus, minus}) == 4
    return sorted([port, mate, plus, minus]) if is_pair else None


def groups(items: Iterable[int], links: Iterable[Iterable[int]]) -> list[Ports]:
    """Return the sets that the links join, in order. An item with no link is a set of its own."""
    group_of = {item: frozenset([item]) for item in items}
    for link in links:
        joined = frozenset().union(*(group_of.get(item, [item]) for item in link))
        group_of |= dict.fromkeys(joined, joined)
    return sorted(tuple(sorted(group)) for group in set(group_of.values()))


@dataclass(frozen=True)
class Continuity:
    """Every port is in one of these."""

    wires: tuple[Ports, ...]
    shorts: tuple[Ports, ...]
    """The ports of wires that touch. A port that is shorted to ground stands alone."""
    open: Ports
    astray: Ports
    """Nothing comes back, and nothing reaches a port that was measured."""

    @classmethod
    def of(cls, dc: Real, ends: Iterable[Ports] = ()) -> Self:
        """`ends` are the two ports at each end of a pair, where those are known.

        With no ground return, a broken pair seems to have a wire between them.
        """
        reflected, passed = np.diag(dc).copy(), dc - np.diag(np.diag(dc))
        best, touching = passed.argmax(axis=1), np.zeros(dc.shape, dtype=bool)
        for a, b in (np.array(end) - 1 for end in ends):
            if best[a] == b and best[b] == a:
                reflected[[a, b]] -= passed[a, b]
                touching[a, b] = reflected[[a, b]].min() < -ECHO
                passed[a, b] = passed[b, a] = 0
        most = np.maximum(passed.max(axis=1), np.abs(reflected))
        conducts = passed > np.maximum(BROKEN * np.maximum.outer(most, most), FAINT / 2)
        loaded = reflected < -ECHO
        touching |= conducts & loaded[:, None]
        shorts = groups(_numbers(loaded), (np.argwhere(touching) + 1).tolist())
        free = np.ones(len(dc), dtype=bool)
        free[[port - 1 for short in shorts for port in short]] = False
        best, wires = passed.argmax(axis=1), []
        for a, b in enumerate(best.tolist()):
            mutual = a < b and best[b] == a and free[a] and free[b]
            if mutual and conducts[a, b] and passed[a, b] > FAINT:
                wires.append((a + 1, b + 1))
                free[[a, b]] = False
        echoes = reflected > ECHO
        return cls(tuple(wires), tuple(shorts), _numbers(free & echoes), _numbers(free & ~echoes))

    def settled(self, thru: Thru, echoes: Real) -> Self:
        """Let a damaged pair's differential echoes at DC, from its two ends, say what it has.

        Legs that couple strongly, or have no ground, show one leg's open or short in all four
        ports, and as either kind. Where the echoes disagree, there are two faults.
        """
        ports = {port for path in thru.paths for port in path}
        is_open, is_short = echoes.min() > FAINT, echoes.max() < -FAINT / 2
        shorts = [net for net in self.shorts if not (is_open and ports.issuperset(net))]
        shorted = {port for net in shorts for port in net}
        if not is_open and not is_short and not (shorted & ports and ports & set(self.astray)):
            return self
        paths = [tuple(sorted(path)) for path in thru.paths]
        wires = [wire for wire in self.wires if wire in paths or not ports.issuperset(wire)]
        loose = ports - shorted - {port for wire in wires for port in wire}
        opens = set(self.open) - ports
        if is_open:
            opens |= loose
        elif shorted & ports:
            wires += [path for path in paths if loose.issuperset(path)]
            shorts += [(p,) for path in paths if shorted & set(path) for p in loose & set(path)]
        else:
            shorts.append(tuple(sorted(loose)))
        astray = tuple(port for port in self.astray if port not in ports)
        return type(self)(tuple(wires), tuple(shorts), tuple(sorted(opens)), astray)

    @property
    def damaged(self) -> set[int]:
        return {*self.open, *self.astray, *(port for short in self.shorts for port in short)}

    def reached_from(self, port: int) -> Ports:
        """Return the other ports that this one is joined to."""
        net = next((net for net in (*self.wires, *self.shorts) if port in net), ())
        return tuple(other for other in net if other != port)


def _numbers(mask: Mask) -> Ports:
    return tuple((np.flatnonzero(mask) + 1).tolist())
