"""How much each frequency counts for a data signal, and how much of that a sweep lacks."""

from dataclasses import dataclass

import numpy as np

from station.rf.networks.network import Complex, Mask, Real
from station.rf.networks.resample import SAME_FREQUENCY
from station.rf.networks.spans import Span, within

# IEEE 802.3's reference receiver has its corner at this share of the baud rate.
RECEIVER_SHARE = 0.75
_BUTTERWORTH = (1, 2.613126, 3.414214, 2.613126, 1)


def receiver_filter(frequency_hz: Real, corner_hz: float) -> Complex:
    """Return the response of a Butterworth filter of the fourth order."""
    response: Complex = 1 / np.polyval(_BUTTERWORTH, 1j * frequency_hz / corner_hz)
    return response


@dataclass(frozen=True)
class Weighting:
    """The power spectrum of random data between a transmitter and a receiver, over a band."""

    baud_hz: float
    transmitter_hz: float
    receiver_hz: float
    band_hz: Span

    def at(self, frequency_hz: Real) -> Real:
        transmitter = 1 + (frequency_hz / self.transmitter_hz) ** 4
        receiver = 1 + (frequency_hz / self.receiver_hz) ** 8
        weight: Real = np.sinc(frequency_hz / self.baud_hz) ** 2 / (transmitter * receiver)
        return weight

    def points(self, frequency_hz: Real) -> Mask:
        """Select the band, up to the first point at or above its end."""
        start_hz, stop_hz = (edge * (1 - SAME_FREQUENCY) for edge in self.band_hz)
        last = np.searchsorted(frequency_hz, stop_hz)
        return (frequency_hz >= start_hz) & (np.arange(len(frequency_hz)) <= last)

    def integral_hz(self, frequency_hz: Real, power: Real) -> float:
        """Return the sum of W · power · Δf over the band. The steps may be uneven."""
        terms = self.at(frequency_hz) * power * np.gradient(frequency_hz)
        return float(terms[self.points(frequency_hz)].sum())

    def share_within(self, *spans_hz: Span) -> float:
        """Return the share of the band's weight that lies in some stretches."""
        edges_hz = np.unique(np.clip([*np.ravel(spans_hz), *self.band_hz], *self.band_hz))
        edges_hz = np.union1d(edges_hz, np.linspace(*self.band_hz, 500))
        middles_hz = (edges_hz[1:] + edges_hz[:-1]) / 2
        weights = self.at(middles_hz) * np.diff(edges_hz)
        return float(weights[within(middles_hz, spans_hz)].sum() / weights.sum())
