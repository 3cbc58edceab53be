"""A line's impedance profile, and its circuit parameters."""

from dataclasses import dataclass, field, fields
from typing import Literal

import numpy as np

from station.analysis import line_model, tdr
from station.analysis.measurement import FileSettings
from station.analysis.reflection import Mode
from station.checklist import Remarks
from station.operations.files import raw_file, read_file
from station.operations.inputs import Source
from station.operations.results import ASIDE
from station.rf.networks.network import Real
from station.rf.tdr.bandpass import Echo
from station.rf.tdr.clustering import Sensitivity
from station.rf.tdr.line_ends import Line
from station.rf.tdr.line_model import LineFit, LineModel
from station.rf.tdr.segments import Segment


@dataclass(frozen=True)
class MeasuredZone:
    start_s: float
    stop_s: float
    mean_ohm: float
    min_ohm: float
    max_ohm: float


@dataclass(frozen=True)
class TdrReport(Remarks):
    """The band-pass method gives only `echoes`, and the others all but those."""

    method: Literal["peeling", "k-means", "band-pass"]
    mode: Mode | None
    analysis: tdr.TdrAnalysis = field(metadata=ASIDE, repr=False, compare=False)
    impedance_ohm: float | None = None
    uniform: bool | None = None
    zone: MeasuredZone | None = None
    line: Line | None = None
    rise_time_s: float | None = None
    reference_ohm: float | None = None
    clusters: int | None = None
    segments: tuple[Segment, ...] = ()
    sensitivity: tuple[Sensitivity, ...] = ()
    echoes: tuple[Echo, ...] = ()
    time_s: Real = field(default_factory=lambda: np.empty(0), repr=False, compare=False)
    profile_ohm: Real = field(default_factory=lambda: np.empty(0), repr=False, compare=False)
    measured_ohm: Real = field(default_factory=lambda: np.empty(0), repr=False, compare=False)


@dataclass(frozen=True)
class Parameter:
    name: str
    unit: str
    value: float
    standard_error: float
    determined: bool


@dataclass(frozen=True)
class LineModelReport(Remarks):
    parameters: tuple[Parameter, ...]
    misfit: float
    fit: LineFit = field(metadata=ASIDE, repr=False, compare=False)


def analyze_tdr(
    file: Source, settings: tdr.TdrSettings, stimulus: Source | None = None
) -> TdrReport:
    incident = raw_file(stimulus) if stimulus else None
    found = tdr.analyze_tdr(raw_file(file), settings, incident)
    remarks = vars(settings.file.checklist.remarks(found.warnings))
    if isinstance(found, tdr.EchoAnalysis):
        return TdrReport(
            method="band-pass",
            mode=found.mode,
            analysis=found,
            echoes=found.envelope.echoes,
            **remarks,
        )
    zone = found.zone
    return TdrReport(
        method="k-means" if found.clusters else "peeling",
        mode=found.mode,
        analysis=found,
        impedance_ohm=zone.mean_ohm if zone else None,
        uniform=not zone.uneven if zone else None,
        zone=MeasuredZone(*(getattr(zone, f.name) for f in fields(MeasuredZone))) if zone else None,
        line=found.line,
        rise_time_s=found.trace.rise_time_s,
        reference_ohm=found.trace.reference_ohm,
        clusters=found.clusters,
        segments=found.segments,
        sensitivity=found.sensitivity,
        time_s=found.profile.time_s,
        profile_ohm=found.profile.impedance_ohm,
        measured_ohm=found.trace.impedance_ohm[: len(found.profile.time_s)],
        **remarks,
    )


def analyze_line_model(
    file: Source,
    settings: FileSettings,
    model: LineModel,
    length_m: float | None = None,
    velocity_factor: float | None = None,
    up_to_hz: float | None = None,
) -> LineModelReport:
    measurement = read_file(file, settings)
    found = line_model.analyze_line_model(measurement, model, length_m, velocity_factor, up_to_hz)
    fit, remarks = found.fit, settings.checklist.remarks(found.warnings)
    parameters = tuple(Parameter(**vars(e), determined=e.determined) for e in fit.estimates)
    return LineModelReport(parameters=parameters, misfit=fit.misfit, fit=fit, **vars(remarks))
