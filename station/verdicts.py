"""What judging gives, and the database keeps: verdicts, and the metrics behind them."""

import math
from dataclasses import dataclass

VERDICTS = ("pass", "marginal", "fail", "error", "unjudged")
# Ends the name of a metric that is the worst over a band. Its frequency says where that was.
MARGIN = "_margin"
# Faults of an assembly's wire map beside `open` and `short`, as they are called in a sentence.
MISWIRINGS = {"swapped": "swapped pair", "reversed": "reversed polarity", "split": "split pair"}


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
    pair: str | None = None
    """The pair of an assembly that it belongs to. For crosstalk, that is the victim."""

    @property
    def excess(self) -> float:
        """How far it is beyond its nearer limit: negative inside, and infinite with no value."""
        if self.value is None:
            return math.inf
        sides = ((self.lower_limit, -1), (self.upper_limit, 1))
        beyond = (sign * (self.value - limit) for limit, sign in sides if limit is not None)
        return max(beyond, default=-math.inf)


def fault_name(kind: str) -> str:
    """Return a kind as a table or a chart names it."""
    return MISWIRINGS.get(kind, kind)


def describe_fault(
    kind: str, position_m: float | None, pair: str | None = None, pins: str | None = None
) -> str:
    name = kind if kind in ("open", "short") else MISWIRINGS.get(kind, f"{kind} fault")
    name += "" if position_m is None else f" at {position_m:.3f} m"
    where = [f"pair {pair}"] * bool(pair) + [f"pins {pins}"] * bool(pins)
    return name + f" ({'; '.join(where)})" * bool(where)
