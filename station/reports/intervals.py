"""A value with its interval, as text."""

import math


def plus_minus(value: float | None, interval: float | None, form: str = "#.4g") -> str:
    """Give the interval two digits, and the value as many decimals: 0.640 ± 0.020."""
    if value is None:
        return "-"
    if not interval:
        return f"{value:{form}}".rstrip(".")
    decimals = max(1 - math.floor(math.log10(float(f"{interval:.2g}"))), 0)
    return f"{value:.{decimals}f} ± {interval:.{decimals}f}"
