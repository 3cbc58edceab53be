"""Dk and Df, from coupons or from a sample in an airline."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from station.analysis import airline, material
from station.analysis.loss import Method
from station.analysis.measurement import FileSettings
from station.checklist import Remarks
from station.lut.by_key import loss_by_key
from station.lut.keys import Key
from station.operations.files import read_coupons, read_two_port
from station.operations.inputs import FileLength, Source
from station.rf.materials.dielectric import WidebandDebye
from station.rf.materials.geometry import Geometry

if TYPE_CHECKING:
    from station.db.provenance import UsedEntry


@dataclass(frozen=True)
class FittedMaterial:
    dielectric: WidebandDebye
    df_uncertainty: float
    copper_factor: float
    estimated_roughness_m: float | None


@dataclass(frozen=True)
class MaterialReport(Remarks):
    method: Method
    effective: bool
    points: tuple[material.MaterialPoint, ...]
    usable_to_hz: float | None
    fit: FittedMaterial | None
    entries: "tuple[UsedEntry, ...]"


@dataclass(frozen=True)
class AirlineReport(Remarks):
    method: airline.Method
    points: tuple[airline.SamplePoint, ...]


def analyze_material(
    db: str,
    files: Sequence[FileLength],
    settings: FileSettings,
    at_hz: Sequence[float] = (),
    key: Key | None = None,
    dk: float | None = None,
    geometry: Geometry | None = None,
) -> MaterialReport:
    stripline = geometry is not None and geometry.kind == "stripline"
    found = loss_by_key(read_coupons(files, settings), db, key, dk, stripline=stripline)
    loss = found.analysis
    analysis = material.analyze_material(loss, geometry)
    points, fit = tuple(map(analysis.at, at_hz or loss.usual_frequencies_hz())), analysis.fit
    warnings = [*loss.warnings, *analysis.warnings, *(p.warning for p in points if p.warning)]
    fitted = None
    if fit:
        fitted = FittedMaterial(
            fit.dielectric, fit.df_uncertainty, fit.copper_factor, fit.roughness_m
        )
    return MaterialReport(
        method=loss.method,
        effective=analysis.effective,
        points=points,
        usable_to_hz=loss.curve.usable_to_hz,
        fit=fitted,
        entries=found.lookup.entries if found.lookup else (),
        **vars(settings.checklist.remarks(warnings)),
    )


def analyze_airline(
    file: Source,
    empty: Source,
    settings: FileSettings,
    sample_m: float,
    at_hz: Sequence[float] = (),
    airline_m: float | None = None,
    method: airline.Method = "double-delay",
) -> AirlineReport:
    loaded, unloaded = read_two_port(file, settings), read_two_port(empty, settings)
    analysis = airline.analyze_airline(loaded, unloaded, sample_m, airline_m, method)
    points = tuple(map(analysis.at, at_hz or analysis.usual_frequencies_hz()))
    warnings = [*analysis.warnings, *(point.warning for point in points if point.warning)]
    return AirlineReport(method=method, points=points, **vars(settings.checklist.remarks(warnings)))
