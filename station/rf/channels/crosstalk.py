"""What reaches a victim from its aggressors. An aggressor's S21 is that coupling."""

from collections.abc import Sequence

import numpy as np

from station.errors import InputError
from station.rf.channels.cable_metrics import DecibelCurve, loss_curve
from station.rf.channels.weighting import Weighting
from station.rf.networks.network import Mask, Real, Sweep, TwoPort
from station.rf.networks.ports import Thru, two_port
from station.rf.networks.resample import same_grid, shared_frequencies

# A delay of fewer periods of the highest frequency does not part a line's two ends.
LEAST_CYCLES = 10
# In the wrong port order, a backplane's files showed over 100 times the power of their crosstalk,
# and the legs' reflections differed by over 4 times the power.
WRONG_ORDER_COUPLING, WRONG_ORDER_UNLIKE = 20, 2
# A pair on its loads takes in most of the power. A port with nothing on it returns nearly all.
UNLOADED_POWER = 0.5


def _powers(aggressors: Sequence[TwoPort]) -> tuple[Real, Real]:
    """Return the frequencies that all aggressors cover, and each one's |S21|² there."""
    if not aggressors:
        raise InputError("crosstalk needs at least one aggressor.")
    hz = aggressors[0].frequency_hz
    if all(same_grid(one.frequency_hz, hz) for one in aggressors):
        return hz, np.abs([one.s21 for one in aggressors]) ** 2
    # Every measured point is kept, so that no peak is lost between those of another sweep.
    hz = np.unique(np.concatenate([shared_frequencies(one, aggressors) for one in aggressors]))
    return hz, np.array([np.interp(hz, a.frequency_hz, np.abs(a.s21) ** 2) for a in aggressors])


def worst_aggressor_loss(aggressors: Sequence[TwoPort]) -> DecibelCurve:
    """Return the loss of the strongest single aggressor at each frequency."""
    hz, powers = _powers(aggressors)
    return loss_curve(hz, np.sqrt(powers.max(axis=0)))


def power_sum_loss(aggressors: Sequence[TwoPort]) -> DecibelCurve:
    """Return -10 log Σ|S21|², which IEEE 802.3 calls MDNEXT or MDFEXT."""
    hz, powers = _powers(aggressors)
    return loss_curve(hz, np.sqrt(powers.sum(axis=0)))


def crosstalk_noise_v(
    aggressors: Sequence[TwoPort], weighting: Weighting, amplitude_v: float
) -> float:
    """Return the RMS noise from aggressors of one kind: A √(2 Δf / fb · Σ W Σ|S21|²).

    Each is summed on its own frequencies, so nothing is interpolated.
    """
    total_hz = sum(weighting.integral_hz(a.frequency_hz, np.abs(a.s21) ** 2) for a in aggressors)
    return amplitude_v * float(np.sqrt(2 * total_hz / weighting.baud_hz))


def comes_early(aggressor: TwoPort, delay_s: float) -> bool:
    """Return whether most of the coupling arrives in under half of the victim's delay.

    Far-end crosstalk cannot, since it travels the whole line. False if the sweep cannot show it.
    """
    hz, steps_hz = aggressor.frequency_hz, np.diff(aggressor.frequency_hz)
    resolved = delay_s * hz[-1] > LEAST_CYCLES and delay_s * steps_hz.max() < 0.5
    if not resolved or np.ptp(steps_hz) > 0.1 * steps_hz.mean():
        return False
    energy = np.abs(np.fft.ifft(aggressor.s21 * np.hanning(len(hz)))) ** 2
    return bool(energy[: int(delay_s / 2 * (hz[-1] - hz[0]))].sum() > energy.sum() / 2)


def gives_differential_term(held: Mask) -> bool:
    """Return whether the measured terms between two legs and two others give their SDD.

    It takes all four. A model may couple only like legs, but it treats both legs alike.
    """
    return bool(held.any() and (held == held[::-1, ::-1]).all())


def is_unloaded(aggressor: TwoPort) -> bool:
    """Return whether either end has no pair on it, and so shows no crosstalk."""
    low = aggressor.s[: len(aggressor.s) // 4 + 1].diagonal(axis1=1, axis2=2)
    return bool(np.mean(np.abs(low) ** 2, axis=0).max() > UNLOADED_POWER)


def legs_are_parted(sweep: Sweep, thru: Thru, victim: Sweep, victim_thru: Thru) -> bool:
    """Return whether the coupling of the victim's own legs lies across a crosstalk file.

    In the right port order, its two ports there couple as they do in its through file.
    """
    start_hz = max(sweep.start_hz, victim.start_hz)
    stop_hz = start_hz + (min(sweep.stop_hz, victim.stop_hz) - start_hz) / 4
    hz = np.linspace(start_hz, stop_hz, 200)

    def power(of: Sweep, a: int, b: int) -> float:
        return float(np.interp(hz, of.frequency_hz, np.abs(of.s[:, a - 1, b - 1]) ** 2).mean())

    own = min(power(victim, *end) for end in zip(*victim_thru.paths, strict=True))
    sent, received = zip(*thru.paths, strict=True)
    across = max(power(sweep, a, b) for a in received for b in sent)
    return 0 < power(sweep, *received) * WRONG_ORDER_COUPLING < min(own, across)


def pairs_look_split(sweep: Sweep, thru: Thru) -> bool:
    """Return whether a crosstalk file's two pairs are on other ports than `thru` says.

    The two wires of a pair reflect alike, and couple far more than two pairs do. In the wrong
    order, that coupling reads as crosstalk.
    """
    low = sweep.select(np.arange(len(sweep.s)) <= len(sweep.s) // 4)

    def symptoms(order: Thru) -> Real:
        ends = np.array(order.paths) - 1
        reflections = low.s[:, ends, ends]
        terms = two_port(low, order).s21, reflections[:, 0] - reflections[:, 1]
        return np.array([np.sum(np.abs(term) ** 2) for term in terms])

    (a, b), (c, d) = thru.paths
    others = Thru(((a, c), (b, d))), Thru(((a, b), (d, c)))
    factors, stated = [WRONG_ORDER_COUPLING, WRONG_ORDER_UNLIKE], symptoms(thru)
    return any((stated > symptoms(other) * factors).all() for other in others)
