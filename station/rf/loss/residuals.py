"""What the points say about a fit through them: glitches, ripple and standard error."""

from collections.abc import Callable

import numpy as np

from station.rf.networks.network import TINY, Mask, Real
from station.rf.networks.phase import running_median

# The jackknife leaves out one of this many stretches at a time. Neighbouring points ripple alike,
# so leaving out single ones would show too little.
BLOCKS = 16
# A glitch stands this many times the typical scatter, and this share of the loss, off its
# neighbours. More than two in 21 points are noise, and count towards the uncertainty.
GLITCH_SCATTERS, GLITCH_SHARE, GLITCH_NEIGHBOURS = 20.0, 0.25, 21


def local_mean(frequency_hz: Real, reach_hz: float) -> Callable[[Real], Real]:
    """Return a function that averages values over this far to each side of every point."""
    index = np.arange(len(frequency_hz))
    # On a coarse grid the window still takes in a neighbour to each side.
    first = np.minimum(np.searchsorted(frequency_hz, frequency_hz - reach_hz), (index - 1).clip(0))
    last = np.searchsorted(frequency_hz, frequency_hz + reach_hz, side="right")
    last = np.maximum(last, (index + 2).clip(max=len(index)))

    def averaged(values: Real) -> Real:
        total = np.concatenate([[0], np.cumsum(values)])
        mean: Real = (total[last] - total[first]) / (last - first)
        return mean

    return averaged


def find_glitches(loss: Real) -> Mask:
    median = running_median(loss)
    off = np.abs(loss - median)
    scatter = np.median(np.abs(np.diff(loss)))
    wild = off > np.maximum(GLITCH_SCATTERS * scatter, GLITCH_SHARE * np.abs(median))
    half = GLITCH_NEIGHBOURS // 2
    crowd = np.convolve(wild, np.ones(GLITCH_NEIGHBOURS))[half : half + len(loss)]
    isolated: Mask = wild & (crowd <= 2)
    return isolated


def ripple(residual: Real, windowed: Callable[[Real], Real]) -> Real:
    """Return IPC's |mean| + 3σ of the residual around each point."""
    mean = windowed(residual)
    size: Real = np.abs(mean) + 3 * np.sqrt(np.maximum(windowed(residual**2) - mean**2, 0))
    return np.maximum(size, TINY)


def jackknife(x: Real, terms: Real, residual: Real, weights: Real, at: Real) -> Real:
    """Return a linear fit's standard error, from how it moves when each block is left out in turn.

    `terms` are those of the points at `x`, and `at` those of the values whose error is wanted.
    """
    used = weights > 0
    x, root = x[used], np.sqrt(weights / weights.max())[used]
    q, r = np.linalg.qr(terms[used] * root[:, None])
    edges = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], BLOCKS, endpoint=False)))[1:]
    blocks = list(zip(np.split(q, edges), np.split(residual[used] * root, edges), strict=True))
    rest = np.eye(len(r)) - np.array([block.T @ block for block, _ in blocks])
    pulls = np.array([block.T @ off for block, off in blocks])
    moves = np.linalg.solve(r, (np.linalg.pinv(rest, hermitian=True) @ pulls[..., None])[..., 0].T)
    error: Real = np.sqrt((len(blocks) - 1) * np.var(at @ moves, axis=1))
    return error
