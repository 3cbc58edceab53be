"""How far a channel is inside each limit of a specification."""

from dataclasses import dataclass, replace
from typing import Literal

from station.analysis.aggressors import ChannelFiles
from station.analysis.channel import ChannelAnalysis, Outcome
from station.errors import InputError
from station.rf.channels import cable_metrics as curves
from station.rf.channels.crosstalk import power_sum_loss, worst_aggressor_loss
from station.rf.channels.limit_lines import LimitLine
from station.specs.limits import SpecLimit
from station.specs.metrics import MASK_BOUNDS, METRICS
from station.units import format_frequency

_BOTH_KINDS = "A limit on ICN or COM can pass only with near-end and far-end aggressors."
_OF_REFLECTIONS = ("return_loss", "reflected_conversion", "common_return_loss")


@dataclass(frozen=True)
class LimitMargin:
    """For a line, the value and the limit are those at the frequency of the least margin."""

    metric: str
    unit: str
    frequency_hz: float | None
    min: float | None
    max: float | None
    value: float | None = None
    margin: float | None = None
    """Negative outside the limit."""
    verdict: Literal["pass", "fail", "unjudged"] = "unjudged"
    reason: str | None = None
    """Why it is unjudged."""


def margin_to(limit: SpecLimit, files: ChannelFiles, found: ChannelAnalysis) -> LimitMargin:
    kind = METRICS[limit.metric]
    row = LimitMargin(limit.metric, kind.unit, limit.at, limit.lower, limit.upper)
    if limit.metric in MASK_BOUNDS:
        try:
            curve = _curve(limit, files)
        except InputError as error:
            return replace(row, reason=f"{kind.title} is not judged: {error}")
        if limit.limit_line:
            return _to_line(row, curve, limit.limit_line)
        hz = limit.at or 0.0
        outcome = Outcome(curve.at(hz), _unmeasured(row, f"at {format_frequency(hz)}"))
    else:
        outcome = {
            "icn": found.icn_mv,
            "fom_ild": found.fom_ild_db,
            "erl": found.erl_db,
            "com": found.com_db,
        }.get(limit.metric, Outcome(None, f"{kind.title} is judged only in a recipe."))
    if outcome.value is None:
        return replace(row, reason=outcome.reason)
    row = _judged(row, outcome.value)
    if row.verdict == "pass" and limit.metric in ("icn", "com") and not (files.near and files.far):
        return replace(row, verdict="unjudged", reason=_BOTH_KINDS)
    return row


def _judged(row: LimitMargin, value: float) -> LimitMargin:
    sides = ((row.min, 1), (row.max, -1))
    margin = min(sign * (value - bound) for bound, sign in sides if bound is not None)
    return replace(row, value=value, margin=margin, verdict="pass" if margin >= 0 else "fail")


def _to_line(row: LimitMargin, curve: curves.DecibelCurve, line: LimitLine) -> LimitMargin:
    """A line that is broken where it was measured has failed, whatever the rest is."""
    worst = curves.worst_margin(curve, line)
    if worst is None or not (worst.complete or worst.margin_db < 0):
        band = " to ".join(map(format_frequency, line.band_hz))
        return replace(row, reason=_unmeasured(row, f"in a part of its limit's band, {band}"))
    lower, upper = (worst.limit_db, None) if line.bound == "min" else (None, worst.limit_db)
    row = replace(row, frequency_hz=worst.frequency_hz, min=lower, max=upper)
    return _judged(row, worst.value_db)


def _unmeasured(row: LimitMargin, where: str) -> str:
    return f"{METRICS[row.metric].title} has no valid measurement {where}. Measure there too."


def _curve(limit: SpecLimit, files: ChannelFiles) -> curves.DecibelCurve:
    name, victim, measurement = limit.metric, files.victim.network, files.victim.measurement
    hz, doubtful_hz = victim.frequency_hz, files.victim.doubtful_hz
    if name in curves.OF_MODES and measurement.sweep.ports != 4:
        raise InputError("it needs a through file of four ports.")
    # What was not measured is zero, which must not read as a perfect match.
    if name in _OF_REFLECTIONS and not measurement.content.measured.diagonal().all():
        raise InputError("it needs the reflections at both ends.")
    if name in curves.OF_MODES:
        sweep = measurement.sweep.renormalized(victim.reference_ohm / 2)
        return curves.OF_MODES[name](sweep, measurement.thru, doubtful_hz)
    if name == "return_loss":
        return curves.loss_curve(hz, victim.s11, victim.s22, doubtful_hz=doubtful_hz)
    loss = curves.loss_curve(hz, victim.s21, doubtful_hz=doubtful_hz)
    if name == "insertion_loss":
        return loss
    if name == "loss_deviation":
        line = limit.limit_line
        return curves.deviation_size(loss, line.band_hz if line else None)
    option, aggressors = ("--next", files.near) if "next" in name else ("--fext", files.far)
    if not aggressors:
        raise InputError(f"it needs at least one file with {option}.")
    return (power_sum_loss if name.startswith("ps") else worst_aggressor_loss)(aggressors)
