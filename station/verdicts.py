"""What judging gives, and the database keeps: verdicts, and the metrics behind them."""

from dataclasses import dataclass

VERDICTS = ("pass", "marginal", "fail", "error", "unjudged")
# Ends the name of a metric that is the worst over a band. Its frequency says where that was.
MARGIN = "_margin"


@dataclass(frozen=True)
class MetricRecord:
    name: str
    frequency_hz: float | None
    value: float | None
    unit: str
    uncertainty_pct: float | None
    error_estimate: float | None
    lower_limit: float | None
    upper_limit: float | None
    verdict: str
    interval: float | None
    """The half-width of a 95 % interval, in `unit`."""


def describe_fault(kind: str, position_m: float | None) -> str:
    name = kind if kind in ("open", "short") else f"{kind} fault"
    return name if position_m is None else f"{name} at {position_m:.3f} m"
