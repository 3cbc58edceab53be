"""Notches and resonances in a loss curve, and how little weight their points get in its fit.

At the notch of a via stub, launches that are nearly alike differ without bound. That bends a plain
fit so far that sound points look wrong. So notches are sought from a fit of the calm points.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from station.rf.loss.residuals import ripple
from station.rf.networks.network import Mask, Real
from station.rf.networks.phase import weighted_median
from station.rf.networks.spans import Span, spans, within

# Ripple as a share of the loss. Above the first it is a notch's core, whose flanks reach down to
# IPC's usual maximum. With sound points on both sides the fit can spare more of the flanks, down
# to the ripple of good launches.
CORE, FLANK, INNER_FLANK = 0.5, 0.15, 0.05
# Ripple within this many times the sweep's typical one is no notch, however small the loss.
USUAL_RIPPLE = 3.0
# A fit that a notch has bent is straight again after this many passes.
PASSES = 4


@dataclass(frozen=True, eq=False)
class Notches:
    spans_hz: tuple[Span, ...]
    """Each with its flanks."""
    cores: Mask
    trust: Real
    """The share of its weight that each point keeps. Away from a notch it is exactly 1."""

    def joined(self, frequency_hz: Real, marked: Mask) -> Mask:
        """Also mark what lies between two marked points of one notch."""
        parts_hz = (frequency_hz[marked & within(frequency_hz, (s,))] for s in self.spans_hz)
        return marked | within(frequency_hz, tuple((hz[0], hz[-1]) for hz in parts_hz if len(hz)))

    def cores_with(self, frequency_hz: Real, marked: Mask) -> Mask:
        """Return the cores that have a marked point. The others are only ripple."""
        return within(frequency_hz, _stretches_with(frequency_hz, self.cores, marked))


def find_notches(
    frequency_hz: Real,
    loss: Real,
    weights: Real,
    fitted_with: Callable[[Real], Real],
    windowed: Callable[[Real], Real],
) -> Notches:
    """`fitted_with` returns the fitted loss for the weights that it is given."""
    trust = np.ones_like(loss)
    for _ in range(PASSES):
        fitted = fitted_with(weights * trust)
        size = ripple(loss - fitted, windowed)
        usual = USUAL_RIPPLE * weighted_median(size, weights)
        cores = size > np.maximum(CORE * fitted, usual)
        if not cores.any() and trust.min() == 1:
            return Notches((), cores, trust)
        # It falls faster than the inverse variance, since a flank is biased as well.
        trust, inner_trust = (
            np.minimum(np.maximum(share * fitted, usual) / size, 1) ** 4
            for share in (FLANK, INNER_FLANK)
        )
    spans_hz, wider_hz = (_stretches_with(frequency_hz, t < 1, cores) for t in (trust, inner_trust))
    inner_hz = tuple((a, b) for a, b in wider_hz if frequency_hz[0] < a and b < frequency_hz[-1])
    places = [within(frequency_hz, inner_hz), within(frequency_hz, spans_hz)]
    return Notches(spans_hz, cores, np.select(places, [inner_trust, trust], 1))


def _stretches_with(frequency_hz: Real, stretches: Mask, marked: Mask) -> tuple[Span, ...]:
    marked_hz = frequency_hz[marked]
    return tuple(s for s in spans(frequency_hz, stretches) if within(marked_hz, (s,)).any())
