"""What becomes of a test: its readings, each held to its limit, and one verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from station.checklist import Check, Checklist, FailedCheckError
from station.errors import MeasurementError
from station.judging.judge import Judged, JudgedFault, judge, judge_faults, overall
from station.judging.readings import IMPEDANCES, Readings


@dataclass(frozen=True)
class Outcome:
    verdict: str
    reason: str | None
    method: str | None = None
    metrics: tuple[Judged, ...] = ()
    faults: tuple[JudgedFault, ...] = ()
    warnings: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def accepted(self) -> tuple[Check, ...]:
        return tuple(self.details.get("accepted", ()))

    def with_details(self, details: dict[str, Any]) -> "Outcome":
        return replace(self, details=self.details | details)


def bad_measurement(error: MeasurementError, checklist: Checklist) -> Outcome:
    said = checklist.remarks()
    check = error.check if isinstance(error, FailedCheckError) else None
    details = {"check": check, "accepted": said.accepted}
    return Outcome("error", str(error), warnings=said.warnings, details=details)


def outcome_of(readings: Readings, checklist: Checklist) -> Outcome:
    structure = readings.structure
    details: dict[str, Any] = {}
    limits = {limit.wanted: limit for limit in structure.limits if readings.applies(limit.metric)}
    found = {w: readings.read(*w) for w in dict.fromkeys([*readings.recorded(), *limits])}
    metrics = tuple(
        judge(*wanted, reading, limits.get(wanted), structure.decision == "guarded")
        for wanted, reading in found.items()
    )
    faults = judge_faults(readings.faults, structure.fault_rules)
    # By default any fault fails a cable, so one that could not be searched does not pass.
    searched = bool(structure.fault_rules if readings.blind else structure.fail_on)
    verdict, reason = overall(metrics, faults, searched, readings.blind)
    if verdict == "error":
        details["check"] = _check_behind(metrics, readings)
    remarks: list[str | None] = []
    if readings.blind and searched:
        remarks.append(readings.blind)
    elif readings.blind:
        checklist.note(readings.blind)
    if not any(flagged.fails for flagged in faults):
        remarks += [reading.remark for reading in found.values()]
    remarks += [f"Flagged: {flagged}" for flagged in faults if not flagged.fails]
    if readings.zone:
        uneven = [f"Impedance: {w}" for w in checklist.as_warning(readings.zone.uniformity)]
        # A line that is wholly inside its limits asks for no action, however uneven.
        if any(m.verdict == "fail" and (m.name, None) in IMPEDANCES for m in metrics):
            remarks += uneven
        else:
            checklist.note(*uneven)
    warnings = [*readings.warnings, *(r for r in remarks if r and r not in (reason or ""))]
    said = checklist.remarks(warnings)
    details |= readings.details | {"notes": said.notes, "accepted": said.accepted}
    return Outcome(verdict, reason, readings.method, metrics, faults, said.warnings, details)


def _check_behind(metrics: Sequence[Judged], readings: Readings) -> Check:
    """Name the check for a test that was analysed, but lacks a value that has a limit."""
    lacks = any(m.verdict == "error" and (m.name, None) in IMPEDANCES for m in metrics)
    return (lacks and readings.no_impedance) or Check.SIGNAL
