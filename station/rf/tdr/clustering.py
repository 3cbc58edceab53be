"""K-means peeling: the trace is reduced to k levels before it is peeled.

After Rinehart, Béjanin, Fraser and Mariantoni, "Machine Learning Peeling and Loss Modelling of
Time-Domain Reflectometry", section III-A. In one dimension the best clusters can be found exactly,
so the result does not depend on a random start.
"""

from dataclasses import dataclass, replace

import numpy as np

from station.rf.networks.network import Real
from station.rf.networks.phase import running_median
from station.rf.tdr import MOST_CLUSTERS
from station.rf.tdr.peeling import Profile, peel
from station.rf.tdr.segments import Segment, settled
from station.rf.tdr.trace import Trace, averaged, edge_heights

# Values are first pooled in this many bins, each about 0.1 ohm wide on a usual trace.
BINS = 400
# With k left open, it is the smallest that fits the flat parts to the noise or to this: 0.2 ohm.
CLOSE_ENOUGH_RHO = 0.002
# The true levels leave nearly all of the noise. A closer fit only parts one level into several.
NOISE_SHARE = 0.9
# A sample is on an edge if the trace moves by more than this (2 ohm) within a rise time.
EDGE_RHO, EDGE_NOISES = 0.02, 5.0
# The sensitivity to k is taken over this many values on either side.
NEIGHBOURING_K = 2
# Spikes are a few samples wide, however finely an edge is sampled.
WIDEST_MEDIAN = 101


@dataclass(frozen=True)
class Sensitivity:
    clusters: int
    segments_ohm: tuple[float | None, ...]
    """Each segment's impedance with this k, or None beyond where its peeling stopped."""


def best_centres(values: Real, most: int) -> list[tuple[Real, float]]:
    """Return the K-means centres and their rms residual for each k from 1 up.

    Clusters are runs of the sorted values, so dynamic programming finds the best.
    """
    span = max(float(np.ptp(values)), CLOSE_ENOUGH_RHO)
    bins = np.unique(((values - values.min()) / span * BINS).astype(int), return_inverse=True)[1]
    count, total, square = (
        np.append(0, np.cumsum(np.bincount(bins, values**power))) for power in range(3)
    )
    members = count - count[:, None]
    scatter = square - square[:, None] - (total - total[:, None]) ** 2 / np.maximum(members, 1)
    scatter = np.where(members > 0, np.maximum(scatter, 0), np.inf)
    cost = np.append(0, np.full(len(count) - 1, np.inf))
    starts = []
    found: list[tuple[Real, float]] = []
    for _ in range(min(most, len(count) - 1)):
        options = cost[:, None] + scatter
        starts.append(np.argmin(options, axis=0))
        cost = np.min(options, axis=0)
        cuts = [len(count) - 1]
        for start in reversed(starts):
            cuts.insert(0, int(start[cuts[0]]))
        centres = np.diff(total[cuts]) / np.diff(count[cuts])
        found.append((centres, float(np.sqrt(cost[-1] / len(values)))))
    return found


class Clustering:
    """The best levels of one trace for every k, and the profiles that they peel to."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._smooth = averaged(trace.rho, trace.rise_samples // 4)
        moving = np.abs(edge_heights(trace.rho, trace.rise_samples))
        # Samples on an edge belong to no level, and would each claim a cluster of their own.
        flat = moving <= max(EDGE_RHO, EDGE_NOISES * trace.noise)
        self._flat = np.flatnonzero(flat if flat.any() else ~flat)
        self._fits = best_centres(self._smooth[self._flat], MOST_CLUSTERS + NEIGHBOURING_K)

    def chosen_k(self) -> int:
        target = max(CLOSE_ENOUGH_RHO, NOISE_SHARE * self._trace.noise)
        close = (k for k, (_, residual) in enumerate(self._fits, 1) if residual <= target)
        return min(next(close, MOST_CLUSTERS), MOST_CLUSTERS)

    def staircase(self, k: int) -> Trace:
        """Return the trace with each sample at its level, and each edge made sudden."""
        centres = self._fits[min(k, len(self._fits)) - 1][0]
        rho = centres[np.searchsorted((centres[1:] + centres[:-1]) / 2, self._smooth)]
        longest_edge = 3 * self._trace.rise_samples
        for gap in np.flatnonzero(np.diff(self._flat) > 1):
            before, after = self._flat[gap], self._flat[gap + 1]
            edge, first, last = self._smooth[before + 1 : after], rho[before], rho[after]
            # A spike, or a section too short to settle, is more than an edge and is kept.
            overshoot = np.abs(edge - (first + last) / 2).max() - abs(last - first) / 2
            if after - before <= longest_edge and overshoot < EDGE_RHO:
                nearer_first = np.abs(edge - first) < np.abs(edge - last)
                rho[before + 1 : after] = np.where(nearer_first, first, last)
        return replace(self._trace, rho=rho, sharp=None)

    def profile(self, k: int) -> Profile:
        """Peel the staircase. An echo that lands a sample off leaves a spike, which is dropped."""
        profile = peel(self.staircase(k))
        if not len(profile.time_s):
            return profile
        ohms = running_median(
            profile.impedance_ohm, min(self._trace.rise_samples, WIDEST_MEDIAN) | 1
        )
        return replace(profile, impedance_ohm=ohms)

    def sensitivity(self, k: int, segments: tuple[Segment, ...]) -> tuple[Sensitivity, ...]:
        """Return what the same segments read with a few clusters more and fewer."""
        rows = []
        for other in range(max(k - NEIGHBOURING_K, min(k, 2)), k + NEIGHBOURING_K + 1):
            profile = self.profile(other)
            parts = [
                profile.impedance_ohm[(profile.time_s >= s.start_s) & (profile.time_s < s.stop_s)]
                for s in segments
            ]
            rows.append(Sensitivity(other, tuple(settled(p) if len(p) else None for p in parts)))
        return tuple(rows)
