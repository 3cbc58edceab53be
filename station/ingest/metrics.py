"""The metrics that a recipe can limit, and one reading of a metric."""

from dataclasses import dataclass
from typing import Literal

from station.units import LOSS_PER_INCH, NUMBER, Dimension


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


_COUPON = ("coupon",)
METRICS = {
    "loss": MetricKind("Loss", "dB/in", LOSS_PER_INCH, _COUPON, "at"),
    "eps_eff": MetricKind("Effective permittivity", "", NUMBER, _COUPON, "at"),
    "dk": MetricKind("Dk", "", NUMBER, _COUPON, "at"),
    "df": MetricKind("Df", "", NUMBER, _COUPON, "at"),
}


@dataclass(frozen=True)
class Reading:
    """A metric's value in its unit, or why there is none."""

    value: float | None
    uncertainty_pct: float | None = None
    error_estimate: float | None = None
    """A limit nearer to the value than this can be neither passed nor failed."""
    remark: str | None = None
