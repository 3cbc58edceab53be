"""Simulated echoes of a lossless line of several impedances, by following both waves in time."""

import numpy as np

from station.rf.networks.network import Real


def reflected_wave(layers_ohm: Real, stimulus: Real) -> Real:
    """Return the wave that comes back to a 50 ohm port for each sample of the stimulus.

    Each layer has a round trip of one sample, and the last goes on for ever.
    """
    above_ohm = np.append(50.0, layers_ohm[:-1])
    rho = (layers_ohm - above_ohm) / (layers_ohm + above_ohm)
    down, up = np.zeros(len(rho)), np.zeros(len(rho))
    returned = np.empty(len(stimulus))
    # A wave crosses a layer in half a sample.
    for half in range(2 * len(stimulus)):
        down[0] = 0 if half % 2 else stimulus[half // 2]
        scattered = rho * (down - up)
        leaving_up = up + scattered
        down[1:] = (down + scattered)[:-1]
        up[:-1] = leaving_up[1:]
        if half % 2 == 0:
            returned[half // 2] = leaving_up[0]
    return returned
