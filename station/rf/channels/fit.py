"""FOM_ILD: how far the insertion loss ripples about its smooth fit, where the signal is."""

import numpy as np

from station.rf.channels.cable_metrics import DecibelCurve, fitted_loss_db
from station.rf.channels.weighting import Weighting
from station.rf.networks.spans import within


def fom_ild_db(loss: DecibelCurve, weighting: Weighting) -> float:
    """Return √(Δf / (f₂ - f₁) · Σ W · ILD²), where ILD is the loss less its fit over the band."""
    hz = loss.frequency_hz
    used = weighting.points(hz) & ~within(hz, loss.doubtful_hz)
    # In an uneven sweep, a stretch must not count for more because it has more points.
    weights = 10 ** (-loss.db / 20) * np.sqrt(np.gradient(hz))
    deviation_db = np.zeros(len(hz))
    deviation_db[used] = loss.db[used] - fitted_loss_db(hz[used], loss.db[used], weights[used])
    start_hz, stop_hz = weighting.band_hz
    return float(np.sqrt(weighting.integral_hz(hz, deviation_db**2) / (stop_hz - start_hz)))
