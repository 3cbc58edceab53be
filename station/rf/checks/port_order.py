"""Which ports share an end, and which leg joins which, from the data alone.

Four ports divide into two ends in three ways. Each step keeps those that it cannot tell apart:

1. Something passes from one end to the other at the lowest frequencies.
2. Nothing reaches the far end before the line's delay.
3. The two legs at one end reflect alike. That is only likely, so it rules no stated order out.

Then the sign of SDD21 towards DC says which leg joins which.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from station.rf.networks.network import Complex, Real, Sweep, TwoPort
from station.rf.networks.phase import LONGEST_STEP_TURNS, TURN, delay_s, phase_lag, straight_line
from station.rf.networks.ports import (
    FOUR_PORT_ORDERS,
    Thru,
    is_broken,
    levels_near_dc,
    lowest_points,
    two_port,
)
from station.rf.networks.resample import FEWEST_POINTS

# The three ways, each with the lower-numbered far port on port 1's leg.
_DIVISIONS = (Thru(((1, 2), (3, 4))), Thru(((1, 3), (2, 4))), Thru(((1, 2), (4, 3))))
# The six terms between two ports, counted from 0.
_TERMS = tuple((i, j) for i in range(4) for j in range(i))
# Evidence counts where it is this many times the other's, in power. On measured pairs, causality
# mostly gives over 100.
DECISIVE = 4.0
# A path clearly passes where it carries 1.5 times what it reflects, and more than legs couple.
CLEAR_OVER_REFLECTION, MOST_COUPLING = 1.5, 0.3
# A lossy edge starts before its peak, and one mode may be faster than the other.
EARLY_SHARE = 0.7
# Behind long probes the legs couple only later. So near the wave, that is likely but not sure.
LATE_SHARE = 0.9
# The Hann window spreads an arrival by 2 / bandwidth each way, and under 1 % of its energy further.
LOBE, SIDELOBES = 2, 0.01
# Under -60 dB, a signal may be the analyser's own leakage.
LEAKAGE = 1e-3
# Launches of one design differ by this much in reflection. A smaller change moves no result.
ALIKE = 0.01
# The reflections of real pairs' legs differ by under half of their crosstalk, and those of the
# same pairs' modes by over eight times it. Under the floor, a mix-up hardly changes a result.
UNLIKE_OVER_COUPLING, UNLIKE_REFLECTIONS = 4.0, 0.03
# An uneven sweep is transformed point by point, which is slow. This many times are enough. Its
# steps may turn the through wave by a fifth of a cycle, which leaves room for the echoes.
UNEVEN_TIMES, UNEVEN_TURNS = 256, 0.2


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Impulse responses under a Hann window. Their energy is the mean power of their spectra."""

    time_s: Real
    responses: Complex
    lobe_s: float

    @classmethod
    def of(cls, hz: Real, spectra: Complex, longest_s: float | None = None) -> "Arrivals":
        """`longest_s` is the line's delay, where the spectra are not of its through wave."""
        steps_hz = np.gradient(hz)
        step_hz = float(steps_hz.max())
        if even := np.ptp(steps_hz) < 0.01 * step_hz:
            count = 1 << (len(hz) - 1).bit_length()
        else:
            # A logarithmic or segmented sweep serves for as long as its steps suit the line.
            levels = np.abs(spectra[:, :FEWEST_POINTS]).mean(axis=1)
            strong = spectra[levels >= levels.max() / 2]
            longest_s = longest_s or max(delay_s(hz, one) for one in strong)
            step_hz /= max(1, step_hz * longest_s / UNEVEN_TURNS)
            count = UNEVEN_TIMES
            kept = np.logical_and.accumulate(steps_hz <= step_hz) & (hz < hz[0] + count * step_hz)
            kept[:3] = True
            hz, steps_hz, spectra = hz[kept], steps_hz[kept], spectra[:, kept]
        span_hz = float(hz[-1] - hz[0])
        window = np.sin(np.pi * (hz - hz[0]) / span_hz) ** 2
        weighted = spectra * (window * steps_hz / np.sqrt(window**2 @ steps_hz * step_hz * count))
        turns = np.arange(count) / count
        time_s = (turns - (turns > LONGEST_STEP_TURNS)) / step_hz
        if even:
            return cls(time_s, np.fft.ifft(weighted, count, norm="forward"), LOBE / span_hz)
        return cls(time_s, weighted @ np.exp(1j * TURN * np.outer(hz, time_s)), LOBE / span_hz)

    def peak_s(self, mix: Sequence[float]) -> float:
        """Return when the strongest part of this sum of the responses arrives."""
        return float(self.time_s[np.argmax(np.abs(np.array(mix) @ self.responses))])

    def energy_before(self, line_s: float, share: float = EARLY_SHARE) -> tuple[Real, Real]:
        """Return each response's energy before a wave of this delay, and what noise puts there."""
        stop_s = min(share * line_s, line_s - self.lobe_s)
        early = (self.time_s > -self.lobe_s) & (self.time_s < stop_s)
        power = self.responses.real**2 + self.responses.imag**2
        noise = np.median(power[:, :: len(self.time_s) // 200 + 1], axis=1) * early.sum()
        return np.maximum(power[:, early].sum(axis=1) - SIDELOBES * power.sum(axis=1), 0), noise


def _ends(thru: Thru) -> frozenset[frozenset[int]]:
    return frozenset(map(frozenset, zip(*thru.paths, strict=True)))


def _joined(thru: Thru) -> frozenset[frozenset[int]]:
    return frozenset(map(frozenset, thru.paths))


def _least(costs: dict[Thru, float], floor: float) -> list[Thru]:
    return [one for one, cost in costs.items() if cost <= DECISIVE * (min(costs.values()) + floor)]


class PortOrder:
    """What a four-port's data say of its port order."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._lowest = sweep, lowest_points(sweep)
        top_hz = max(sweep.start_hz + (sweep.stop_hz - sweep.start_hz) / 4, self._lowest.stop_hz)
        self._low_band = sweep.select(sweep.frequency_hz <= top_hz)
        self._single = levels_near_dc(sweep)
        self._sdd = {
            one: np.median(np.abs(two_port(self._lowest, one).s), axis=0) for one in _DIVISIONS
        }
        self._passing = [one for one in _DIVISIONS if self._passes(one)]
        self._possible = self._causal(self._passing or list(_DIVISIONS), EARLY_SHARE)

    @cached_property
    def _likely(self) -> list[Thru]:
        """The orders that no evidence tells apart, a usual one first."""
        likely = self._causal(self._possible, LATE_SHARE)
        if len(likely) > 1:
            likely = _least({one: self._imbalance(one) for one in likely}, ALIKE**2)
        if passing := [one for one in likely if self._conducts(one)]:
            likely = _least({one: 1 / self._sdd[one][1, 0] ** 2 for one in passing}, 0)
        return sorted(map(self._with_legs, likely), key=lambda one: one not in FOUR_PORT_ORDERS)

    @property
    def thru(self) -> Thru:
        return self._likely[0]

    @property
    def rival(self) -> Thru | None:
        """Another order that fits as well, and would give another result."""
        return next((one for one in self._likely[1:] if self._differ(self.thru, one)), None)

    def rules_out(self, stated: Thru) -> bool:
        """Whether the data contradict an order, in a way that would change a result."""
        division = next(one for one in _DIVISIONS if _ends(one) == _ends(stated))
        if division not in self._possible:
            return self._differ(self.thru, self._with_legs(division))
        crossed = _joined(stated) != _joined(division)
        return self._is_crossed(division) not in (None, crossed)

    def _passes(self, division: Thru) -> bool:
        """A pair with no ground passes only in its mode, and one with an open leg only in a leg."""
        near, far = (np.array(end) - 1 for end in zip(*division.paths, strict=True))
        paths = [(self._single[j, i], self._single[i, i]) for i in near for j in far]
        paths.append((self._sdd[division][1, 0], self._sdd[division][0, 0]))
        return any(
            through > max(CLEAR_OVER_REFLECTION * reflected, MOST_COUPLING)
            for through, reflected in paths
        )

    def _conducts(self, division: Thru) -> bool:
        sdd = self._sdd[division]
        return not is_broken(sdd[1, 0], max(sdd[0, 0], sdd[1, 1]))

    @cached_property
    def _arrivals(self) -> Arrivals:
        s = self._sweep.s
        return Arrivals.of(self._sweep.frequency_hz, np.array([s[:, i, j] for i, j in _TERMS]))

    def _causal(self, divisions: list[Thru], share: float) -> list[Thru]:
        if len(divisions) == 1 or len(self._sweep.s) < FEWEST_POINTS:
            return divisions
        arrivals = self._arrivals

        def in_sdd21(division: Thru) -> list[float]:
            """Each term's sign in SDD21, which is zero for the two within an end."""
            near, far = np.zeros((2, 4))
            for sign, (a, b) in zip((1, -1), division.paths, strict=True):
                near[a - 1] = far[b - 1] = sign
            return [near[i] * far[j] + near[j] * far[i] for i, j in _TERMS]

        strongest = max(self._sdd[one][1, 0] for one in divisions)
        line_s = max(
            arrivals.peak_s(in_sdd21(one))
            for one in divisions
            if self._sdd[one][1, 0] >= strongest / 2
        )
        if not self._passing:
            # What lies between the ends is long and lossy, or nothing: the peak may be coupling.
            line_s = max(line_s, 2 * arrivals.lobe_s)
        energy, noise = arrivals.energy_before(line_s, share)
        # The terms that cross between the ends in every division tell nothing, and would only
        # bring in the through wave's leakage.
        crosses = np.abs([in_sdd21(one) for one in divisions])
        crosses *= ~crosses.all(axis=0)
        floor = float(np.max(crosses @ noise)) + LEAKAGE**2
        return _least(dict(zip(divisions, crosses @ energy, strict=True)), floor)

    def _imbalance(self, division: Thru) -> float:
        s = self._low_band.s
        return sum(
            float(np.mean(np.abs(s[:, a - 1, a - 1] - s[:, b - 1, b - 1]) ** 2)) / 8
            for a, b in zip(*division.paths, strict=True)
        )

    def _is_crossed(self, division: Thru) -> bool | None:
        """Whether port 1's leg goes to the other far port. None where the data cannot tell."""
        if not self._conducts(division):
            return None
        (a, b), (c, d) = np.array(division.paths) - 1
        straight, crossed = (
            self._single[b, i] ** 2 + self._single[d, j] ** 2 for i, j in ((a, c), (c, a))
        )
        if max(straight, crossed) > DECISIVE**2 * min(straight, crossed):
            return bool(crossed > straight)
        # Legs that couple strongly, or have no ground, pass alike to both far ports.
        low = two_port(self._low_band, division)
        hz, count = low.frequency_hz, max(len(low.s) // 5, 5)
        if len(hz) < 3 or hz[0] > self._sweep.stop_hz / 2:
            return None
        at_dc = straight_line(hz[:count], phase_lag(hz, low.s21)[:count])[0]
        return None if abs(np.cos(at_dc)) < 0.5 else bool(np.cos(at_dc) < 0)

    def _with_legs(self, division: Thru) -> Thru:
        (a, b), (c, d) = division.paths
        return Thru(((a, d), (c, b))) if self._is_crossed(division) else division

    def _differ(self, one: Thru, other: Thru) -> bool:
        """Reflections count only in the low band, since no two launches are alike above it."""
        change = np.abs(two_port(self._sweep, one).s - two_port(self._sweep, other).s) ** 2
        low = change[: len(self._low_band.s)].mean(axis=0).max()
        return bool(max(low, change[:, 1, 0].mean()) > DECISIVE * ALIKE**2)


def share_an_end(network: TwoPort) -> bool:
    """Whether a two-port's ports are the two wires at one end of a pair.

    No echo takes longer than twice the line's delay, so between two ends nothing can arrive
    before half of an echo's round trip.
    """
    through, reflected = levels_near_dc(network)[::-1, 0]
    if through > CLEAR_OVER_REFLECTION * reflected or len(network.s) < FEWEST_POINTS:
        return False
    spectra = np.array([network.s21, network.s11])
    arrivals = Arrivals.of(network.frequency_hz, spectra)
    energy, noise = arrivals.energy_before(arrivals.peak_s([-1, 1]) / 2)
    whole = np.sum(np.abs(arrivals.responses[0]) ** 2)
    return bool(energy[0] > max(whole / 20, DECISIVE * noise[0], ALIKE**2))


def looks_mixed_mode(sweep: Sweep, thru: Thru) -> bool:
    """Whether two sound "legs" reflect unlike and hardly couple, as a pair's two modes do."""
    first, second = paths = np.array(thru.paths) - 1
    levels = levels_near_dc(sweep)[paths[:, 1], paths[:, 0]]
    if levels.min() < levels.max() / 2:
        return False
    s = sweep.s[: len(sweep.s) // 4 + 1]
    unlike, coupling = (
        np.sqrt(np.mean(np.abs(values) ** 2))
        for values in (s[:, first, first] - s[:, second, second], s[:, second, first])
    )
    return bool(unlike > max(UNLIKE_REFLECTIONS, UNLIKE_OVER_COUPLING * coupling))
