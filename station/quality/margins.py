"""How far a value is from its limit, on one scale for every metric."""

import numpy as np

from station.recipes.structure import Structure
from station.verdicts import MARGIN, MetricRecord


def allowance(metric: MetricRecord, structure: Structure | None) -> float:
    """Return what a margin is a share of: half the span of two limits, or else the limit."""
    lower, upper = metric.lower_limit, metric.upper_limit
    if metric.name.endswith(MARGIN) and structure:
        for limit in structure.limits:
            if limit.wanted[0] == metric.name and metric.frequency_hz is not None:
                return abs(float(np.nan_to_num(limit.limit_mask.at(metric.frequency_hz)))) or 1.0
    if lower is not None and upper is not None and lower < upper:
        return (upper - lower) / 2
    return abs(lower or upper or 1.0)


def margin_pct(metric: MetricRecord, structure: Structure | None) -> float | None:
    """Return 0 at the nearer limit, less beyond it, and None with no limit or no value."""
    sides = ((metric.lower_limit, 1), (metric.upper_limit, -1))
    if (value := metric.value) is None:
        return None
    inside = [sign * (value - limit) for limit, sign in sides if limit is not None]
    return 100 * min(inside) / allowance(metric, structure) if inside else None
