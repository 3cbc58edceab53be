"""Which wires run together as a pair.

A pair's legs couple along their whole length, and so already at the lowest frequencies. Crosstalk
between pairs is weaker, and mostly starts higher up. Legs that do not couple are paired by their
likeness, since they were cut to one length.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from station.rf.assemblies.continuity import ECHO, Continuity, Ports, low_band
from station.rf.assemblies.modes import by_end
from station.rf.checks.port_order import ALIKE, DECISIVE, LEAKAGE, PortOrder
from station.rf.networks.network import Real, Sweep
from station.rf.networks.ports import FOUR_PORT_ORDERS, Thru, of_ports, two_port

# Weaker coupling than this (-32 dB) may be that of neighbouring pins, and not of a pair's legs.
SURELY_PAIRED = 0.025
# A piece of a wire is looked for among much weaker coupling (-45 dB).
FAINTLY_PAIRED = 0.0056
# Noise, averaged over the low band, differs by far less than this from one wire to the next.
CLEARLY = 2.0
# Wires are compared at about this many frequencies.
COMPARED_POINTS = 64


@dataclass(frozen=True)
class Pairing:
    thrus: tuple[Thru, ...]
    """In the order of their lowest ports. Each starts at the end that has that port."""
    unsure: Ports
    """Ports that could be paired in another way, with other results."""
    left_over: Ports


def coupling(sweep: Sweep) -> Real:
    """Return the mean power between each two ports at the lowest frequencies."""
    power = np.mean(np.abs(low_band(sweep).s) ** 2, axis=0)
    either_way: Real = np.maximum(power, power.T)
    return either_way


def between(power: Real, units: Sequence[Ports]) -> Real:
    """Return the power between each two sets of ports, and zero within one."""
    member = np.zeros((len(units), len(power)))
    for row, unit in zip(member, units, strict=True):
        row[np.array(unit) - 1] = 1
    summed: Real = member @ power @ member.T
    np.fill_diagonal(summed, 0)
    return summed


def favourites(score: Real, factor: float) -> list[tuple[int, int]]:
    """Return the couples whose score is `factor` times any other score of either one."""
    couples = []
    for a, b in enumerate(score.argmax(axis=1).tolist() if len(score) else []):
        rivals = np.delete(score[[a, b]], [a, b], axis=1)
        if a < b and score[a, b] > factor * rivals.max(initial=0):
            couples.append((a, b))
    return couples


def dead_ends(dc: Real, power: Real) -> list[Ports]:
    """Return the "wires" that are the two legs at one end of a shorted pair with no ground.

    They pass all at DC, like a wire. But they reflect as much above it, and touch nothing else.
    """
    ends = []
    for wire in Continuity.of(dc).wires:
        a, b = (port - 1 for port in wire)
        beside = power[[a, b]].sum() - power[np.ix_([a, b], [a, b])].sum()
        reflects = min(power[a, a], power[b, b]) > power[a, b] / 2
        if reflects and dc[a, b] - dc[a, a] > ECHO and beside < power[a, b] / DECISIVE**2:
            ends.append(wire)
    return ends


def mostly_echoes(sweep: Sweep, thru: Thru) -> bool:
    """Whether a pair's "wires" may as well be the way from one leg to the other, through a short.

    At DC the two look much alike. Above it, only the short reflects.
    """
    sdd = two_port(low_band(of_ports(sweep, by_end(thru))), FOUR_PORT_ORDERS[1]).s
    power = np.mean(np.abs(sdd) ** 2, axis=0)
    return bool(power.diagonal().max() > max(ECHO**2, power[1, 0] / DECISIVE))


def find_pairs(sweep: Sweep, found: Continuity, ends: Sequence[Ports] = ()) -> Pairing:
    """Group the ports in fours. `ends` are the ends of pairs that the file itself states."""
    damaged = sorted(found.damaged)
    units = [*found.wires, *((port,) for port in damaged)]
    group_of = {port: frozenset(unit) for unit in units for port in unit}
    guessed: set[int] = set()
    for (a, b), sure in _candidates(sweep, found, units, ends):
        joined = group_of[a] | group_of[b]
        if len(joined) <= 4 and group_of[a] != group_of[b]:
            group_of |= dict.fromkeys(joined, joined)
            guessed |= set() if sure else joined
    fours = sorted(sorted(group) for group in set(group_of.values()) if len(group) == 4)
    # One pair is found by elimination.
    unsure = guessed if len(guessed) > 4 else set()
    thrus = []
    for four in fours:
        thru, rival = _thru(sweep, four, found, ends)
        thrus.append(thru)
        unsure |= set(four) if rival and not set(four) & set(damaged) else set()
    left_over = sorted(port for port, group in group_of.items() if len(group) < 4)
    return Pairing(tuple(thrus), tuple(sorted(unsure)), tuple(left_over))


def _candidates(
    sweep: Sweep, found: Continuity, units: list[Ports], ends: Sequence[Ports]
) -> Iterator[tuple[Ports, bool]]:
    """Yield two ports that may be of one pair, the best evidence first, and whether it is sure."""
    yield from ((end, True) for end in ends if all(any(p in u for u in units) for p in end))
    power, count = coupling(sweep), len(found.wires)
    for short in found.shorts:
        power[np.ix_(np.array(short) - 1, np.array(short) - 1)] = 0
    coupled = between(power, units)
    couples = list(combinations(range(len(units)), 2))

    def ports(couple: tuple[int, int]) -> Ports:
        return units[couple[0]][0], units[couple[1]][0]

    closest = [couple for couple in favourites(coupled, CLEARLY) if couple[1] < count]
    yield from ((ports(c), True) for c in closest if coupled[c] > SURELY_PAIRED**2)
    # Each piece of a broken or shorted wire still runs beside its partner.
    for couple in sorted((c for c in couples if c[1] >= count), key=lambda c: -coupled[c]):
        if coupled[couple] > FAINTLY_PAIRED**2:
            yield ports(couple), True
    for short in found.shorts:
        yield from ((two, True) for two in combinations(short, 2))

    s = sweep.s[: len(sweep.s) // 4 + 1 : len(sweep.s) // (4 * COMPARED_POINTS) + 1]
    waves = np.array([s[:, b - 1, a - 1] for a, b in found.wires]).reshape(count, len(s))
    unlike = np.mean(np.abs(waves[:, None] - waves[None]) ** 2, axis=2)
    likeness = (1 - np.eye(count)) / np.maximum(unlike, ALIKE**2)
    alike = favourites(likeness, DECISIVE**2)
    # Weak coupling counts if it pairs all the wires, and none of them has a twin elsewhere.
    twinned = {wire for couple in alike if couple not in closest for wire in couple}
    if 2 * len(closest) + len(found.damaged) >= count:
        yield from ((ports(couple), True) for couple in closest if not twinned & set(couple))
    # Among wires that are all alike and apart, the choice changes nothing.
    no_matter = unlike.max(initial=0) < ALIKE**2 and coupled.max(initial=0) < LEAKAGE**2
    for couple in sorted((c for c in couples if c[1] < count), key=lambda c: -likeness[c]):
        yield ports(couple), no_matter or couple in alike
    yield from ((ports(couple), False) for couple in couples)


def _thru(
    sweep: Sweep, four: list[int], found: Continuity, ends: Sequence[Ports]
) -> tuple[Thru, bool]:
    """Return a pair's through paths, and whether another order fits as well."""
    if len(stated := sorted((end for end in ends if set(end) <= set(four)), key=min)) == 2:
        (a, c), (b, d) = stated
        crossed = found.reached_from(a) == (d,) or found.reached_from(c) == (b,)
        return Thru(((a, d), (c, b)) if crossed else ((a, b), (c, d))), False
    order = PortOrder(of_ports(sweep, four))
    paths = tuple((four[near - 1], four[far - 1]) for near, far in order.thru.paths)
    return Thru(paths), order.rival is not None
