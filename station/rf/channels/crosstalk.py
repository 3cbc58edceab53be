"""What reaches a victim from its aggressors. An aggressor's S21 is that coupling."""

from collections.abc import Sequence

import numpy as np

from station.errors import InputError
from station.rf.channels.cable_metrics import DecibelCurve, loss_curve
from station.rf.channels.weighting import Weighting
from station.rf.networks.network import Real, TwoPort
from station.rf.networks.resample import same_grid, shared_frequencies

# A delay of fewer periods of the highest frequency does not part a line's two ends.
LEAST_CYCLES = 10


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
