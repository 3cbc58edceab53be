"""What a recipe asks for of the metrics, and one reading of a metric."""

from dataclasses import dataclass

from station.specs.metrics import CABLE_CURVES, CROSSTALK_CURVES, MASK_BOUNDS, METRICS, MODE_CURVES

__all__ = [
    "CABLE_CURVES",
    "CROSSTALK_CURVES",
    "MASK_BOUNDS",
    "METRICS",
    "MODE_CURVES",
    "Reading",
    "Wanted",
]

Wanted = tuple[str, float | None]
"""A metric's name, and the frequency to read it at."""


@dataclass(frozen=True)
class Reading:
    """A metric's value in its unit, or why there is none."""

    value: float | None
    uncertainty_pct: float | None = None
    error_estimate: float | None = None
    """A limit nearer to the value than this can be neither passed nor failed."""
    remark: str | None = None
    frequency_hz: float | None = None
    """Where the worst over a band is."""
    interval: float | None = None
    """The half-width of a 95 % interval, in the metric's unit."""
    extremes: tuple[float, float] | None = None
    """Of a mean over what is not uniform: its least and greatest, which the limits apply to too."""
    lacks: str | None = None
    """What was left out, which could only make it worse. It can then fail, but never pass."""
