"""The de-embedded line of a loss analysis, as a two-port for a simulator."""

from dataclasses import dataclass

import numpy as np

from station.analysis.loss import LossAnalysis, names
from station.checklist import Check
from station.rf.networks.network import Sweep, matrix
from station.units import format_frequency, format_length


@dataclass(frozen=True, eq=False)
class BareLine:
    sweep: Sweep
    comments: list[str]
    """What it is, for whoever has only the file."""


def bare_line(loss: LossAnalysis) -> BareLine:
    """Return a matched line as long as the longest coupon, with S21 = exp(-γl).

    γ is the measured one, at the valid points of the usable band. Nothing is fitted or filled in.
    """
    curve, longest = loss.curve, max(loss.coupons, key=lambda coupon: coupon.length_m)
    if curve.usable_to_hz is None:
        raise Check.SIGNAL.failed(
            f"{names(loss.coupons)}: there is no usable band, so there is no de-embedded line",
            "Check the launches, or use a longer coupon.",
        )
    hz, network = curve.propagation.frequency_hz, longest.measured.network
    through = np.exp(-curve.propagation.gamma_per_m * longest.length_m)
    sweep = Sweep(hz, matrix(0, through, through, 0), network.reference_ohm)
    comments = [
        f"A matched line of {format_length(longest.length_m)}, by the {loss.method} method.",
        "Nothing was removed: the fixture's loss and delay are still in it."
        if loss.method == "raw"
        else "The fixture was removed.",
        f"It ends with the usable band, at {format_frequency(curve.usable_to_hz)}.",
        *(f"The check '{c}' failed, and was accepted." for c in loss.checklist.remarks().accepted),
    ]
    if gaps := [span for span in curve.doubtful_hz if span[0] < curve.usable_to_hz]:
        comments.append(f"Doubtful points from {format_frequency(min(gaps)[0])} up are left out.")
    if network.differential:
        comments.append("Differential mode: Sdd11 Sdd21 Sdd12 Sdd22")
    return BareLine(sweep.select(hz <= curve.usable_to_hz), comments)
