"""Layer peeling: the impedance profile of a lossless line, free of its multiple echoes.

After Rinehart, Béjanin, Fraser and Mariantoni, "Machine Learning Peeling and Loss Modelling of
Time-Domain Reflectometry", appendix A.
"""

from dataclasses import dataclass

import numpy as np

from station.rf.networks.network import Real
from station.rf.tdr.trace import HARD_RHO, Trace, slowed

# Beyond this ratio to the reference (1 kilohm or 2.5 ohm on a 50 ohm port), under a fifth of the
# wave comes back from anything deeper, and errors grow from layer to layer.
HARD_RATIO = 20.0
# Even behind large steps, an open or a short moves rho by this much within these rise times.
LEAST_END_RHO, END_RISES = 0.25, 3


@dataclass(frozen=True, eq=False)
class Profile:
    time_s: Real
    impedance_ohm: Real
    stopped_by: str | None
    """`open` or `short`, if the profile ends before the trace does."""


def ran_away(trace: Trace, profile: Profile) -> bool:
    """Whether peeling stopped where the trace itself shows no such end, as noise can make it."""
    if not profile.stopped_by:
        return False
    stop, reach = len(profile.time_s), END_RISES * trace.rise_samples
    towards = trace.rho[: stop + reach] * (1 if profile.stopped_by == "open" else -1)
    before, reached = np.median(towards[: stop + 1]), towards[max(stop - reach, 0) :].max()
    return bool(reached < min(HARD_RHO, before + LEAST_END_RHO))


def peel(trace: Trace) -> Profile:
    """Return the impedance of each layer, one sample thick, in O(n²) time and O(n) memory.

    The first sample of the wave that comes up from a layer has met only that layer's top, which
    gives its reflection, and so its impedance (eq. 13). Both waves are then carried to the next.

    A slow edge hides the fast part of each echo, and so the power that it took from the wave. The
    sharpest trace is therefore peeled, and the profile is slowed afterwards, unless it ran away.
    """
    if trace.sharp and not ran_away(trace, profile := peel(trace.sharp)):
        logs = np.log(profile.impedance_ohm)
        logs = slowed(logs, trace.step_s, trace.sharp.rise_time_s, trace.rise_time_s)
        return Profile(profile.time_s, np.exp(logs), profile.stopped_by)
    count = len(trace.rho)
    down, up = np.ones(count), trace.rho.astype(float)
    ratios: list[float] = []
    ratio, stopped_by = 1.0, None
    for layer in range(count):
        rho = up.item(0) / down.item(0)
        if abs(rho) < 1:
            ratio *= (1 + rho) / (1 - rho)
        if not (abs(rho) < 1 and 1 / HARD_RATIO < ratio < HARD_RATIO):
            stopped_by = "open" if rho > 0 else "short"
            break
        ratios.append(ratio)
        down, up = (down - rho * up)[:-1], (up - rho * down)[1:]
        # Only the ratio of the two waves matters, so they are rescaled before they can underflow.
        if layer % 32 == 31 and len(down):
            down, up = down / down[0], up / down[0]
    return Profile(trace.time_s[: len(ratios)], trace.reference_ohm * np.array(ratios), stopped_by)
