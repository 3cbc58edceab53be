"""From readings and limits to verdicts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from station.analysis.assembly import WireFault
from station.recipes.limits import FaultRule, Limit
from station.recipes.metrics import METRICS, Reading
from station.rf.faults import Fault
from station.units import format_beside, format_frequency
from station.verdicts import MetricRecord, describe_fault


@dataclass(frozen=True)
class Judged(MetricRecord):
    """A row of the metrics table, and what to say if it did not pass."""

    reason: str | None = None


def judge(
    name: str,
    frequency_hz: float | None,
    reading: Reading,
    limit: Limit | None,
    guarded: bool = False,
) -> Judged:
    """Limits are inclusive. A value that is missing or not finite never passes.

    A limit within the value's error estimate is neither passed nor failed. If `guarded`, nor is
    one within its interval.
    """
    unit, frequency_hz = METRICS[name].unit, frequency_hz or reading.frequency_hz
    value = reading.value if reading.value is not None and math.isfinite(reading.value) else None
    subject = METRICS[name].title + (
        f" at {format_frequency(frequency_hz)}" if frequency_hz else ""
    )
    reason = None
    if limit is None:
        verdict = "unjudged"
    elif value is None:
        verdict, reason = "error", reading.remark or f"{subject} has no value."
    else:
        doubt = max(reading.error_estimate or 0, guarded * (reading.interval or 0))
        verdict, how = _compare(value, doubt, limit, unit)
        if verdict != "fail" and reading.lacks:
            verdict, reason, value = "error", reading.lacks, None
        elif verdict != "fail" and (why := _outside(reading, limit, unit)):
            verdict, reason = "fail", f"{subject} {why}."
        elif how and limit.masked:
            reason = reading.remark
        elif how:
            reason = f"{subject} is {_shown(value, limit, 4)}{f' {unit}'.rstrip()}, {how}."
    return Judged(
        name,
        frequency_hz,
        value,
        unit,
        reading.uncertainty_pct,
        reading.error_estimate,
        limit.lower if limit else None,
        limit.upper if limit else None,
        verdict,
        reading.interval,
        reason=reason,
    )


def _shown(value: float, limit: Limit, least_digits: int) -> str:
    return format_beside(value, (limit.lower, limit.upper), least_digits)


def _outside(reading: Reading, limit: Limit, unit: str) -> str | None:
    for value in reading.extremes or ():
        verdict, how = _compare(value, 0, limit, unit)
        if verdict == "fail":
            return f"is not uniform: it reaches {_shown(value, limit, 3)} {unit}, {how}"
    return None


def _compare(value: float, error: float, limit: Limit, unit: str) -> tuple[str, str | None]:
    sides = [(limit.lower, -1, "below its minimum"), (limit.upper, 1, "above its maximum")]
    excess, bound, side = max(
        (sign * (value - bound), bound, side) for bound, sign, side in sides if bound is not None
    )
    shown = f"{bound:g} {unit}".rstrip()
    if excess > error:
        return "fail", f"{side} of {shown}"
    if error and abs(excess) <= error:
        return "marginal", f"and the limit of {shown} lies inside its error bar of ± {error:.2g}"
    if -excess < abs(bound) * limit.margin / 100:
        return "marginal", f"within {limit.margin:g} % of the limit of {shown}"
    return "pass", None


@dataclass(frozen=True)
class JudgedFault:
    fault: Fault | WireFault
    fails: bool
    pair: str | None = None

    @property
    def pins(self) -> str | None:
        return ", ".join(self.fault.pins) if isinstance(self.fault, WireFault) else None

    def __str__(self) -> str:
        """A fault of several kinds gives their sizes, since a rule on any of them can fail it."""
        if isinstance(self.fault, WireFault):
            what = describe_fault(self.fault.kind, self.fault.position_m).capitalize()
            return f"{what}. {self.fault.message}"
        text, sizes = describe_fault(self.fault.kind, self.fault.position_m), self.fault.sizes
        if len(sizes) > 1:
            text += ", made of " + " and ".join(
                f"a {describe_fault(kind, None)}"
                + (f" of {abs(size):.3g} {'ps' if kind == 'soft' else 'ohm'}" if size else "")
                for kind, size in sizes.items()
            )
        return f"{text.capitalize()}."


def judge_faults(faults: Sequence[Fault], rules: Sequence[FaultRule]) -> tuple[JudgedFault, ...]:
    return tuple(JudgedFault(fault, any(rule.fails(fault) for rule in rules)) for fault in faults)


def overall(
    metrics: Sequence[Judged],
    faults: Sequence[JudgedFault] = (),
    searched: bool = False,
    blind: str | None = None,
) -> tuple[str, str | None]:
    """Return the verdict and its reasons. `searched` says that the recipe asks for no faults.

    A fault comes first, since it explains the values that are missing. Then comes a measurement
    in doubt, which must not scrap a board.
    """
    if failing := [str(flagged) for flagged in faults if flagged.fails]:
        return "fail", " ".join(failing + [m.reason or "" for m in metrics if m.verdict == "fail"])
    outcomes = [(metric.verdict, metric.reason) for metric in metrics]
    if searched:
        outcomes.append(("error", blind) if blind else ("pass", None))
    for verdict in ("error", "fail", "marginal", "pass"):
        if reasons := [reason for found, reason in outcomes if found == verdict]:
            return verdict, " ".join(dict.fromkeys(filter(None, reasons))) or None
    return "unjudged", None
