"""Stretches of a sweep, by their first and last frequency."""

import numpy as np

from station.rf.networks.network import Mask, Real

Span = tuple[float, float]


def within(frequency_hz: Real, spans_hz: tuple[Span, ...]) -> Mask:
    inside = np.zeros(np.shape(frequency_hz), dtype=bool)
    for start_hz, stop_hz in spans_hz:
        inside |= (frequency_hz >= start_hz) & (frequency_hz <= stop_hz)
    return inside


def spans(frequency_hz: Real, mask: Mask) -> list[Span]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(float(frequency_hz[start]), float(frequency_hz[stop - 1])) for start, stop in edges]
