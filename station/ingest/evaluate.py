"""From a test's files to its metrics and verdict. Nothing here touches the database."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from station.analysis.fixture import Fixture
from station.analysis.measurement import FileSettings, Measurement, read_measurement
from station.checklist import Checklist
from station.errors import MeasurementError, about
from station.formats.text import RawFile
from station.ingest.cables import CableReadings
from station.ingest.coupons import CouponReadings
from station.ingest.judge import Judged, JudgedFault, judge, judge_faults, overall
from station.ingest.recipe import Structure
from station.rf.checks import check_frequency_unit
from station.rf.network import Sweep
from station.rf.resample import SAME_FREQUENCY, same_grid
from station.units import format_frequency


@dataclass(frozen=True)
class Outcome:
    verdict: str
    reason: str | None
    method: str | None = None
    metrics: tuple[Judged, ...] = ()
    faults: tuple[JudgedFault, ...] = ()
    warnings: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)


def read_files(structure: Structure, files: Sequence[RawFile]) -> list[Measurement]:
    checklist = Checklist(frozenset(structure.accept))
    settings = FileSettings(
        structure.thru, structure.reference, structure.frequency_unit, checklist
    )
    return [read_measurement(file, settings) for file in files]


def evaluate(
    structure: Structure, measurements: Sequence[Measurement], fixture: Fixture | None
) -> Outcome:
    """A bad measurement is the verdict `error`. Files that the recipe cannot use raise."""
    hz = min(
        (measurement.sweep.frequency_hz for measurement in measurements), key=lambda hz: hz[-1]
    )
    details: dict[str, Any] = {
        "thru": [str(measurement.thru) for measurement in measurements],
        "sweep": {"first_hz": hz[:2].tolist(), "stop_hz": float(hz[-1])},
    }
    try:
        _check_complete(structure, measurements, fixture)
        readings = take_readings(structure, measurements, fixture)
        limits = {limit.wanted: limit for limit in structure.limits}
        found = {w: readings.read(*w) for w in dict.fromkeys([*readings.recorded(), *limits])}
    except MeasurementError as error:
        return Outcome("error", str(error), details=details)
    metrics = tuple(
        judge(*wanted, reading, limits.get(wanted), structure.decision == "guarded")
        for wanted, reading in found.items()
    )
    faults = judge_faults(readings.faults, structure.fault_rules)
    verdict, reason = overall(
        metrics, faults, searched=bool(structure.fail_on), blind=readings.blind
    )
    remarks = [readings.blind]
    if not any(flagged.fails for flagged in faults):
        remarks += [reading.remark for reading in found.values()]
    remarks += [f"Flagged: {flagged}" for flagged in faults if not flagged.fails]
    warnings = [*readings.warnings, *(r for r in remarks if r and r not in (reason or ""))]
    said = measurements[0].checklist.remarks(warnings)
    details |= readings.details | {"notes": said.notes, "accepted": said.accepted}
    return Outcome(verdict, reason, readings.method, metrics, faults, said.warnings, details)


def take_readings(
    structure: Structure, measurements: Sequence[Measurement], fixture: Fixture | None
) -> CouponReadings | CableReadings:
    if structure.kind == "cable":
        return CableReadings(structure, measurements[0], fixture)
    return CouponReadings(structure, measurements, fixture)


def _check_complete(
    structure: Structure, measurements: Sequence[Measurement], fixture: Fixture | None
) -> None:
    """Raise for a sweep that stops early, as a file does that was cut between two rows.

    Nothing in such a file shows it. The recipe can say where the sweep ends. Otherwise it shows
    against the other lengths or the golden coupons, when it is the first part of their very grid.
    """
    peers: list[Sweep] = [measurement.sweep for measurement in measurements]
    peers += [fixture.thru] if fixture and fixture.eps_eff else []
    for measurement in measurements:
        hz = measurement.sweep.frequency_hz
        hz = hz[hz > 0]
        longer_hz = (peer.frequency_hz[peer.frequency_hz > 0] for peer in peers)
        expected_hz = structure.sweep_to or max(
            (grid[-1] for grid in longer_hz if len(hz) and same_grid(grid[: len(hz)], hz)),
            default=0,
        )
        if measurement.sweep.stop_hz < expected_hz * (1 - SAME_FREQUENCY):
            with about(measurement.file.name):
                check_frequency_unit(measurement.sweep)
                raise MeasurementError(cut_short(measurement.sweep.stop_hz, expected_hz))


def cut_short(stop_hz: float, expected_hz: float) -> str:
    return (
        f"the sweep stops at {format_frequency(stop_hz)} instead of "
        f"{format_frequency(expected_hz)}, so the file may be cut short. Save it again, or set "
        "`sweep_to` in the recipe if the shorter sweep is meant."
    )
