"""Passivity and reciprocity, with the frequency-domain quality metrics of IEEE 370."""

from dataclasses import dataclass

import numpy as np

from station.rf.networks.network import Complex, Real

# IEEE 370 counts a point against the metric from these levels, and as wholly bad 0.1 further on.
PASSIVE = 1.00001
RECIPROCAL = 1e-6
WHOLLY_BAD = 0.1


@dataclass(frozen=True)
class Quality:
    passivity_pct: float
    reciprocity_pct: float


def grade(metric_pct: float) -> str:
    """Return IEEE 370's word for a passivity or reciprocity metric."""
    for floor, word in ((99.9, "good"), (99.0, "acceptable"), (80.0, "inconclusive")):
        if metric_pct > floor:
            return word
    return "poor"


def largest_gain(s: Complex) -> Real:
    """Return the largest singular value at each frequency. A passive network keeps it under 1."""
    if s.shape[2] == 1:
        norms: Real = np.linalg.norm(s[:, :, 0], axis=1)
        return norms
    if s.shape[1] != 2:
        values: Real = np.linalg.svd(s, compute_uv=False)[:, 0]
        return values
    power = np.sum(s.real**2 + s.imag**2, axis=(1, 2))
    determinant = np.abs(s[:, 0, 0] * s[:, 1, 1] - s[:, 0, 1] * s[:, 1, 0])
    gain: Real = np.sqrt((power + np.sqrt(np.maximum(power**2 - 4 * determinant**2, 0))) / 2)
    return gain


def _metric_pct(excess: Real) -> float:
    return max(0.0, 100 * (1 - float(np.mean(np.maximum(excess, 0))) / WHOLLY_BAD))


def ieee370_quality(s: Complex) -> Quality:
    ports = s.shape[1]
    asymmetry = np.sum(np.abs(s - s.transpose(0, 2, 1)), axis=(1, 2)) / max(ports**2 - ports, 1)
    return Quality(_metric_pct(largest_gain(s) - PASSIVE), _metric_pct(asymmetry - RECIPROCAL))
