"""Time gating of a fixture: it is short, so whatever arrives much earlier or later is not its."""

from dataclasses import replace

import numpy as np

from station.rf.network import Complex, Real, TwoPort
from station.rf.phase import TURN, delay_s

# The gate stays open this many times the sweep's resolution beyond the fixture's own echoes.
MARGIN_RESOLUTIONS = 4
# Echoes this much closer than the resolution also follow the response at the band's edges.
OVERSAMPLING = 1.5


def gate_fixture(thru: TwoPort, up_to_hz: float) -> TwoPort:
    """Keep the echoes that a fixture of this delay can make. Above `up_to_hz` nothing changes.

    Fitting them by least squares, in place of a window and a transform, suits any grid and does
    not bend the ends of the band.
    """
    band = thru.frequency_hz <= up_to_hz
    hz = thru.frequency_hz[band]
    delay = delay_s(hz, thru.transmission[band])
    resolution_s = 1 / (hz[-1] - hz[0])
    margin_s = MARGIN_RESOLUTIONS * resolution_s
    times_s = np.arange(-margin_s, 2 * delay + margin_s, resolution_s / OVERSAMPLING)
    s = thru.s.copy()
    # A reflection lasts one round trip. The through wave starts one delay later and is as long.
    for rows, columns, start_s in (([0, 1], [0, 1], 0.0), ([0, 1], [1, 0], delay)):
        gated = thru.s[:, rows, columns]
        gated[band] = _project(hz, gated[band], start_s + times_s)
        s[:, rows, columns] = gated
    return replace(thru, s=s)


def _project(frequency_hz: Real, values: Complex, times_s: Real) -> Complex:
    echoes = np.exp(-1j * TURN * np.outer(frequency_hz, times_s))
    projected: Complex = echoes @ np.linalg.lstsq(echoes, values, rcond=1e-6)[0]
    return projected
