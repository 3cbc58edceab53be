"""A cable's faults, loss, delay and skew."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from station.analysis import cable
from station.analysis.fixture import Fixture
from station.analysis.measurement import FileSettings
from station.checklist import Checklist, Remarks
from station.errors import about
from station.lut.by_key import look_up
from station.lut.keys import Key
from station.names import some_of
from station.operations.files import read_file, read_two_port
from station.operations.inputs import Source
from station.operations.results import ASIDE
from station.rf.faults.results import Fault, Sensitivity
from station.rf.fixtures.bisection import Bisection
from station.units import format_frequency


@dataclass(frozen=True)
class CablePoint:
    frequency_hz: float
    insertion_loss_db: float | None
    return_loss_db: float | None
    mode_conversion_db: float | None
    loss_deviation_db: float | None


@dataclass(frozen=True)
class CableReport(Remarks):
    faults: tuple[Fault, ...]
    smallest_detectable: Sensitivity | None
    searched: bool
    examined_m: tuple[float, float] | None
    far_end: Literal["open"] | None
    delay_s: float | None
    skew_s: float | None
    length_m: float | None
    velocity_factor: float | None
    points: tuple[CablePoint, ...]
    thru: tuple[tuple[int, int], ...]
    bisection: Bisection | None
    analysis: cable.CableAnalysis = field(metadata=ASIDE, repr=False, compare=False)


def analyze_cable(
    db: str,
    file: Source,
    settings: FileSettings,
    at_hz: Sequence[float] = (),
    connector: Key | Source | None = None,
    length_m: float | None = None,
    velocity_factor: float | None = None,
    bisection: Bisection = "auto",
    fault_width_m: float | None = None,
) -> CableReport:
    """`connector` is a key of the LUT, or a sweep of two connectors back to back."""
    measurement = read_file(file, settings)
    fixture = connector_fixture(db, connector, settings)
    found = cable.analyze_cable(
        measurement, length_m, velocity_factor, fixture, bisection, fault_width_m
    )
    return cable_report(found, at_hz, settings.checklist)


def cable_report(
    found: cable.CableAnalysis, at_hz: Sequence[float], checklist: Checklist
) -> CableReport:
    metrics = found.metrics
    warnings = [found.blind, *found.warnings, _outside_sweep(metrics, at_hz)]
    return CableReport(
        faults=found.faults,
        smallest_detectable=found.sensitivity,
        searched=found.blind is None,
        examined_m=found.examined_m,
        far_end=found.far_end,
        delay_s=metrics.delay_s,
        skew_s=metrics.skew_s,
        length_m=metrics.length_m,
        velocity_factor=metrics.velocity_factor,
        points=_points(metrics, at_hz),
        thru=found.thru.paths,
        bisection=found.bisection,
        analysis=found,
        **vars(checklist.remarks(filter(None, warnings))),
    )


def connector_fixture(
    db: str, connector: Key | Source | None, settings: FileSettings
) -> Fixture | None:
    if isinstance(connector, Key):
        return look_up(db, connector).fixture
    if connector is None:
        return None
    with about("the connector pair"):
        pair = read_two_port(connector, FileSettings(checklist=settings.checklist))
    return Fixture(pair.network, doubtful_hz=pair.doubtful_hz, warnings=pair.warnings)


def _points(of: cable.CableMetrics, at_hz: Sequence[float]) -> tuple[CablePoint, ...]:
    curves = of.insertion_loss, of.return_loss, of.mode_conversion, of.loss_deviation
    return tuple(CablePoint(hz, *(c.at(hz) if c else None for c in curves)) for hz in at_hz)


def _outside_sweep(of: cable.CableMetrics, at_hz: Sequence[float]) -> str | None:
    curve = of.return_loss
    if not (outside := [format_frequency(hz) for hz in at_hz if not curve.covers(hz, hz)]):
        return None
    band = " to ".join(map(format_frequency, curve.frequency_hz[[0, -1]]))
    return (
        f"No loss is given at {some_of(outside)}, because the usable sweep is only from {band}. "
        "Choose a frequency in that band, or measure a wider one."
    )
