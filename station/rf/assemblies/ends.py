"""Which ends of different pairs lie together.

Crosstalk between two pairs' ports at one end starts at once. That to the other end cannot arrive
before the quicker pair's delay.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from station.rf.assemblies.modes import of_mode
from station.rf.checks.port_order import DECISIVE, LEAKAGE, Arrivals
from station.rf.networks.network import Complex, Real, Sweep
from station.rf.networks.ports import Thru

# Crosstalk from a short stretch is told apart only by looking at a shorter time.
SHARES_OF_DELAY = (1.0, 0.5, 0.25)
# Noise is this many standard deviations from zero about once in a million terms.
SIGMAS = 5.0
# The two ends of pair 0, and of pair 1: first the terms that join the same ends.
_ROWS, _COLUMNS = np.array([0, 1, 0, 1]), np.array([0, 1, 1, 0])


@dataclass(frozen=True)
class Ends:
    turned: tuple[bool, ...]
    """For each pair, whether its near end lies with the far ends of those before it."""
    unsure: tuple[int, ...]
    """Pairs, counted from 0, whose near-end and far-end crosstalk could be the other way round."""


def find_ends(sweep: Sweep, thrus: Sequence[Thru], whole: Sequence[bool]) -> Ends:
    """Join the pairs one by one, by the strongest crosstalk that tells.

    A pair that is not `whole` has no delay, and is timed by its neighbour's.
    """
    count, hz = len(thrus), sweep.frequency_hz
    if count < 2 or not any(whole):
        return Ends((False,) * count, ())
    sdd = of_mode(sweep, thrus).reshape(len(hz), count, 2, count, 2)
    power = np.mean(sdd.real**2 + sdd.imag**2, axis=0)
    timed, delays_s = np.flatnonzero(whole), np.full(count, np.inf)
    through = Arrivals.of(hz, sdd[:, timed, 1, timed, 0].T)
    delays_s[timed] = [through.peak_s(one) for one in np.eye(len(timed)).tolist()]
    strength = power.sum(axis=(1, 3))
    strength = np.maximum(strength, strength.T)
    leader, turned, doubted = np.arange(count), np.zeros(count, dtype=bool), []
    for a, b in sorted(combinations(range(count), 2), key=lambda couple: -strength[couple]):
        if leader[a] == leader[b] or not strength[a, b] or not (whole[a] or whole[b]):
            continue
        forward, reverse = sdd[:, a, _ROWS, b, _COLUMNS].T, sdd[:, b, _COLUMNS, a, _ROWS].T
        terms, shared = _reciprocal_part(forward, reverse)
        if not shared:
            continue
        crossed = _is_crossed(hz, terms, min(delays_s[a], delays_s[b]))
        if crossed is None:
            if whole[a] and whole[b] and shared > LEAKAGE**2:
                doubted.append((a, b))
            continue
        first, second = sorted(leader[[a, b]])
        turned[leader == second] ^= crossed ^ turned[a] ^ turned[b]
        leader[leader == second] = first
    unsure = {pair for a, b in doubted if leader[a] != leader[b] for pair in (a, b)}
    return Ends(tuple(turned.tolist()), tuple(sorted(unsure)))


def _is_crossed(hz: Real, terms: Complex, delay_s: float) -> bool | None:
    arrivals = Arrivals.of(hz, terms, delay_s)
    for share in SHARES_OF_DELAY:
        energy, noise = arrivals.energy_before(share * delay_s)
        same, crossed = energy.reshape(2, 2).sum(axis=1)
        if max(same, crossed) > DECISIVE * (min(same, crossed) + noise.max()):
            return bool(crossed > same)
    # With nothing at the start, crosstalk that arrives with the through wave is far-end.
    with_wave = np.abs(arrivals.time_s - delay_s) < delay_s / 4
    whole = np.abs(arrivals.responses.reshape(2, 2, -1)) ** 2
    same, crossed = whole[..., with_wave].sum(axis=(1, 2))
    if delay_s > 4 * arrivals.lobe_s and max(same, crossed) > DECISIVE * min(same, crossed):
        mostly = max(same, crossed) > whole.sum() / 2
        return bool(same > crossed) if mostly else None
    return None


def _reciprocal_part(forward: Complex, reverse: Complex) -> tuple[Complex, float]:
    """Return the terms, and the most power that one has in both directions, which noise has not.

    A direction that was not measured is taken to be the same as the other.
    """
    forward = np.where(forward.any(axis=1, keepdims=True), forward, reverse)
    reverse = np.where(reverse.any(axis=1, keepdims=True), reverse, forward)
    products = (forward * reverse.conj()).real
    shared, scatter = products.mean(axis=1), products.std(axis=1) / np.sqrt(products.shape[1])
    return (forward + reverse) / 2, float(shared[shared > SIGMAS * scatter].max(initial=0))
