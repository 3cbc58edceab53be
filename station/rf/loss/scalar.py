"""The scalar methods of Huang and Lee, kept as named baselines.

"New De-Embedding Method with Look-Up Table for Characterization of High Speed Interconnects"
subtracts the fixture's |SDD21| in dB. That leaves in the echoes between the launches.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from station.rf.loss.propagation import Line, Propagation, divide_by_length
from station.rf.networks.network import TwoPort, matrix
from station.rf.networks.resample import on_common_grid, resample, shared_frequencies


@dataclass(frozen=True, eq=False)
class EquivalentLength:
    length_m: float
    """The fixture, both ends together, counted as this much more line."""
    propagation: Propagation
    thru: TwoPort
    """The fixture as a matched attenuator with its delay."""


def subtract_fixture(coupon: Line, thru: TwoPort) -> Propagation:
    frequency_hz = shared_frequencies(coupon.network, [thru])
    network = resample(coupon.network, frequency_hz)
    ratio = (
        network.transmission
        / resample(thru, frequency_hz).renormalized(network.reference_ohm).transmission
    )
    return divide_by_length(Line(replace(network, s=matrix(0, ratio, ratio, 0)), coupon.length_m))


def equivalent_length(lines: Sequence[Line]) -> EquivalentLength:
    """Find the one extra length that makes the coupons' loss per inch agree (their section 2.7).

    Their search by trial and error has a closed form: fit each coupon's loss as slope * length +
    intercept at each frequency, and the intercept as one multiple of the slope over the band.
    """
    networks = on_common_grid([line.network for line in lines])
    hz, lengths_m = networks[0].frequency_hz, np.array([line.length_m for line in lines])
    totals = np.array([divide_by_length(Line(network, 1)).gamma_per_m for network in networks])
    intercept, slope = np.polynomial.polynomial.polyfit(lengths_m, totals, 1)
    # Weighted like the loss curve, since the top of a sweep is its least reliable part.
    weights = (1 - hz / hz[-1]) ** 3 * slope.real
    extra_m = float(np.sum(weights * intercept.real) / max(np.sum(weights * slope.real), 1e-30))
    extra_m = max(extra_m, 0.0)
    alpha = np.mean(totals.real / np.maximum(lengths_m + extra_m, 1e-6)[:, None], axis=0)
    through = np.exp(-extra_m * alpha - 1j * intercept.imag)
    thru = replace(networks[0], s=matrix(0, through, through, 0))
    return EquivalentLength(extra_m, Propagation(hz, alpha + 1j * slope.imag), thru)
