"""The interval that a new entry will give, and what would narrow it."""

from typing import Any

import numpy as np

from station.analysis.loss import LossAnalysis
from station.rf.loss.scatter import Scatter
from station.units import format_length

# With fewer spare coupons than this, Student's factor is over a quarter above its limit.
ENOUGH_SPARE = 6


def outlook(golden: LossAnalysis, scatter: Scatter) -> dict[str, Any]:
    """Describe a coupon like the shortest golden one, for the entry's details."""
    # A much shorter one than the longest serves as a thru, and is no line to measure.
    is_line = scatter.lengths_m >= scatter.lengths_m.max() / 4
    length_m = float(scatter.lengths_m[is_line].min())
    knots_hz, hz = scatter.frequency_hz, np.array(golden.usual_frequencies_hz())
    parts = {
        name: np.interp(hz, knots_hz, part)
        for name, part in scatter.of_one_coupon(length_m, golden.curve.fit(knots_hz)).items()
    }
    widths = np.linalg.norm(list(parts.values()), axis=0)
    remedies = {
        "entry": "a very short coupon or a 2x-thru among the golden ones"
        if is_line.all()
        else "more golden coupons of the shortest length",
        "launch": f"coupons longer than {format_length(length_m)}, or launches and contacts that "
        "repeat better",
    }
    ranked = sorted(remedies, key=lambda name: -float(np.mean(parts[name] / widths)))
    narrower = [remedies[name] for name in ranked]
    if scatter.spare < ENOUGH_SPARE:
        narrower.insert(
            0,
            f"{ENOUGH_SPARE + 2} or more golden coupons, with every length from each board, so "
            "that their scatter is measured and not assumed",
        )
    return {
        "length_m": length_m,
        "points": [
            {"frequency_hz": at_hz, "interval_db_per_in": width}
            for at_hz, width in zip(hz.tolist(), widths.tolist(), strict=True)
        ],
        "narrower_with": narrower,
    }
