"""The metrics that a recipe can limit, and one reading of a metric."""

from dataclasses import dataclass
from typing import Literal

from station.units import DECIBEL, IMPEDANCE, LENGTH, LOSS_PER_INCH, NUMBER, TIME, Dimension
from station.verdicts import MARGIN


@dataclass(frozen=True)
class MetricKind:
    title: str
    unit: str
    dimension: Dimension
    structures: tuple[str, ...]
    frequency: Literal["at", "band", "none"]
    """Whether it is read at one frequency, is the worst over a band, or has no frequency."""
    per_unit: float = 1.0
    """What `dimension` parses one `unit` as."""


_COUPON, _CABLE, _ALL = ("coupon",), ("cable",), ("coupon", "cable", "tdr")
# A cable's curves, and the side from which a mask limits each.
MASK_BOUNDS: dict[str, Literal["min", "max"]] = {
    "insertion_loss": "max",
    "return_loss": "min",
    "mode_conversion": "min",
    "loss_deviation": "max",
}

METRICS = {
    "loss": MetricKind("Loss", "dB/in", LOSS_PER_INCH, _COUPON, "at"),
    "eps_eff": MetricKind("Effective permittivity", "", NUMBER, _COUPON, "at"),
    "dk": MetricKind("Dk", "", NUMBER, _COUPON, "at"),
    "df": MetricKind("Df", "", NUMBER, _COUPON, "at"),
    "impedance": MetricKind("Impedance", "ohm", IMPEDANCE, _ALL, "none"),
    "impedance_min": MetricKind("Lowest impedance", "ohm", IMPEDANCE, _ALL, "none"),
    "impedance_max": MetricKind("Highest impedance", "ohm", IMPEDANCE, _ALL, "none"),
    "insertion_loss": MetricKind("Insertion loss", "dB", DECIBEL, _CABLE, "at"),
    "return_loss": MetricKind("Return loss", "dB", DECIBEL, _CABLE, "at"),
    "mode_conversion": MetricKind("Mode conversion loss", "dB", DECIBEL, _CABLE, "at"),
    "loss_deviation": MetricKind("Insertion-loss deviation", "dB", DECIBEL, _CABLE, "at"),
    "delay": MetricKind("Delay", "ns", TIME, _CABLE, "none", 1e-9),
    "skew": MetricKind("Skew", "ps", TIME, _CABLE, "none", 1e-12),
    "length": MetricKind("Length", "m", LENGTH, _CABLE, "none"),
}
METRICS |= {
    name + MARGIN: MetricKind(f"{METRICS[name].title} margin", "dB", DECIBEL, _CABLE, "band")
    for name in MASK_BOUNDS
}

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
