"""An assembly's wire map, its pairs, and the crosstalk between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import groupby, starmap
from typing import Any, Literal

import numpy as np

from station.analysis.assembly import (
    Design,
    MeasuredPair,
    WireFault,
    WireMap,
    from_one_file,
)
from station.analysis.assembly.results import End
from station.analysis.assembly.wiring import listed
from station.analysis.cable import analyze_cable
from station.analysis.measurement import FileSettings
from station.checklist import Check, Checklist, Remarks
from station.lut.keys import Key
from station.operations.cables import CablePoint, cable_report, connector_fixture
from station.operations.files import raw_file
from station.operations.inputs import Source
from station.rf.channels.crosstalk import power_sum_loss, worst_aggressor_loss
from station.rf.faults.results import Fault, Sensitivity
from station.rf.networks.network import decibels


@dataclass(frozen=True)
class PairFault(Fault):
    """A fault of the line, or of the wire map. Only the latter has `pins` and `message`."""

    kind: str  # type: ignore[assignment]
    round_trip_s: float | None  # type: ignore[assignment]
    pins: tuple[str, ...] = ()
    message: str | None = None


@dataclass(frozen=True)
class PairPoint(CablePoint):
    """Crosstalk is that of the worse end."""

    next_loss_db: float | None
    fext_loss_db: float | None
    psnext_loss_db: float | None
    psfext_loss_db: float | None


@dataclass(frozen=True)
class PairReport:
    """A pair that is open, shorted or split has only its faults."""

    name: str
    thru: tuple[tuple[int, int], ...]
    faults: tuple[PairFault, ...]
    smallest_detectable: Sensitivity | None = None
    searched: bool = False
    examined_m: tuple[float, float] | None = None
    delay_s: float | None = None
    skew_s: float | None = None
    pair_skew_s: float | None = None
    """Its delay less that of the quickest pair."""
    length_m: float | None = None
    velocity_factor: float | None = None
    points: tuple[PairPoint, ...] = ()


@dataclass(frozen=True)
class WorstCrosstalk:
    """The worst frequency of the worse end."""

    victim: str
    aggressor: str
    kind: Literal["next", "fext"]
    worst_loss_db: float
    frequency_hz: float
    end: End


@dataclass(frozen=True)
class AssemblyReport(Remarks):
    pairs: tuple[PairReport, ...]
    crosstalk: tuple[WorstCrosstalk, ...]
    pair_skew_s: float | None
    """The slowest pair's delay less the quickest's."""
    wire_map: WireMap


def analyze_assembly(
    db: str,
    file: Source,
    settings: FileSettings,
    design: Design,
    at_hz: Sequence[float] = (),
    connector: Key | Source | None = None,
    fault_width_m: float | None = None,
) -> AssemblyReport:
    """`connector` is a key of the LUT, or a sweep of two connectors back to back."""
    design = replace(design, fixture=connector_fixture(db, connector, settings))
    assembly = from_one_file(raw_file(file), settings, design)
    reports, warned, noted = [], dict[str, list[str]](), dict[str, list[str]]()
    accepted: list[Check] = []
    for pair in assembly.pairs:
        report, remarks = _analyzed(pair, design, at_hz, fault_width_m)
        accepted += remarks.accepted
        own = (_of_wire_map(f) for f in assembly.wire_map.faults if pair.name in f.pairs)
        reports.append(replace(report, faults=(*own, *report.faults)))
        for texts, of_pairs in ((remarks.warnings, warned), (remarks.notes, noted)):
            for text in texts:
                of_pairs.setdefault(text, []).append(pair.name)
    delays_s = [report.delay_s for report in reports if report.delay_s]
    whole = settings.checklist.remarks([*assembly.warnings, *starmap(_named, warned.items())])
    notes = (t if len(names) == len(reports) else _named(t, names) for t, names in noted.items())
    return AssemblyReport(
        pairs=tuple(
            replace(report, pair_skew_s=report.delay_s and report.delay_s - min(delays_s))
            for report in reports
        ),
        crosstalk=tuple(worst for pair in assembly.pairs for worst in _worst_crosstalk(pair)),
        pair_skew_s=max(delays_s) - min(delays_s) if len(delays_s) > 1 else None,
        wire_map=assembly.wire_map,
        warnings=whole.warnings,
        notes=(*whole.notes, *notes),
        accepted=tuple(dict.fromkeys([*whole.accepted, *accepted])),
    )


def _named(text: str, pairs: Sequence[str]) -> str:
    return f"{listed('Pair', pairs)}: {text}"


def _analyzed(
    pair: MeasuredPair, design: Design, at_hz: Sequence[float], fault_width_m: float | None
) -> tuple[PairReport, Remarks]:
    """Return a pair's report, and its remarks without its name, since pairs share most."""
    if not (measurement := pair.measurement):
        return PairReport(pair.name, pair.thru.paths, ()), Remarks((), (), ())
    checklist = Checklist(measurement.checklist.accept)
    found = analyze_cable(
        replace(measurement, checklist=checklist),
        design.length_m,
        design.velocity_factor,
        design.fixture,
        design.bisection,
        fault_width_m,
    )
    cable = cable_report(found, at_hz, checklist)
    shared = {f.name: vars(cable)[f.name] for f in fields(PairReport) if f.name in vars(cable)}
    report = replace(
        PairReport(pair.name, **shared),
        thru=pair.thru.paths,
        faults=tuple(PairFault(**vars(fault)) for fault in cable.faults),
        points=tuple(_with_crosstalk(pair, cable.points)),
    )
    warnings = tuple(text.removeprefix(f"{measurement.file.name}: ") for text in cable.warnings)
    return report, Remarks(warnings, cable.notes, cable.accepted)


def _of_wire_map(fault: WireFault) -> PairFault:
    shared: dict[str, Any] = {f.name: getattr(fault, f.name) for f in fields(fault)}
    del shared["pairs"]
    return PairFault(**shared)


def _with_crosstalk(pair: MeasuredPair, points: Sequence[CablePoint]) -> Iterator[PairPoint]:
    if not points:
        return
    curves = []
    for loss_of in (worst_aggressor_loss, power_sum_loss):
        for kind in ("next", "fext"):
            ends = (
                [one.network for one in pair.crosstalk if (one.kind, one.end) == (kind, end)]
                for end in ("near", "far")
            )
            curves.append([loss_of(aggressors) for aggressors in ends if aggressors])
    for point in points:
        levels = ([curve.at(point.frequency_hz) for curve in ends] for ends in curves)
        worse = (min((db for db in ends if db is not None), default=None) for ends in levels)
        yield PairPoint(*vars(point).values(), *worse)


def _worst_crosstalk(pair: MeasuredPair) -> Iterator[WorstCrosstalk]:
    ordered = sorted(pair.crosstalk, key=lambda one: one.kind, reverse=True)
    for (kind, aggressor), ends in groupby(ordered, lambda one: (one.kind, one.aggressor)):
        peaks = [(one, int(np.argmax(np.abs(one.sdd)))) for one in ends]
        one, at = max(peaks, key=lambda peak: abs(peak[0].sdd[peak[1]]))
        loss_db, hz = -float(decibels(one.sdd[at])), float(one.frequency_hz[at])
        yield WorstCrosstalk(pair.name, aggressor, kind, loss_db, hz, one.end)
