"""The public functions. They import what they need when called, to keep start-up quick.

Keywords are the commands' options. A quantity is text with its unit, like `"4 in"`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, get_args

from station import arguments as parse
from station.errors import InputError
from station.units import (
    CONDUCTIVITY,
    FREQUENCY,
    LENGTH,
    NUMBER,
    PERCENT,
    THICKNESS,
    TIME,
    VELOCITY_FACTOR,
)

if TYPE_CHECKING:
    from datetime import datetime

    from pandas import DataFrame

    from station.arguments import Coupons, Measured
    from station.operations.cables import CableReport
    from station.operations.ingest import IngestSummary
    from station.operations.inputs import PathLike
    from station.operations.inspection import FileReport
    from station.operations.loss import LossReport
    from station.operations.materials import MaterialReport
    from station.operations.records import LotYield, Result
    from station.operations.tdr import TdrReport


def inspect_file(
    file: Measured,
    *,
    at: Sequence[str] = (),
    thru: str | None = None,
    reference: str | None = None,
    frequency_unit: str | None = None,
    accept: Sequence[str] = (),
) -> FileReport:
    """Return what `station inspect` reports for a file or a `skrf.Network`."""
    from station.operations.inspection import inspect_file

    settings = parse.file_settings(thru, reference, frequency_unit, accept)
    return inspect_file(parse.source(file), settings, parse.frequencies(at))


def analyze_loss(
    coupons: Coupons,
    *,
    at: Sequence[str] = (),
    prober: str | None = None,
    dk: float | None = None,
    df: float | None = None,
    via_through: str | None = None,
    via_stub: str | None = None,
    axes: Mapping[str, float] | None = None,
    thru: str | None = None,
    reference: str | None = None,
    db: PathLike | None = None,
    frequency_unit: str | None = None,
    accept: Sequence[str] = (),
    method: str | None = None,
    max_uncertainty: str | None = None,
) -> LossReport:
    """Return what `station analyze loss` reports. Its `to_network()` is the de-embedded line.

    Give the coupons like `{"L3.s4p": "4 in"}`, or like `[(network, "4 in")]`.
    """
    from station.analysis.loss import Method
    from station.operations.loss import analyze_loss

    return analyze_loss(
        parse.database(db),
        parse.coupons(coupons),
        parse.file_settings(thru, reference, frequency_unit, accept),
        parse.frequencies(at),
        parse.key(prober, axes, dk, df, via_through, via_stub),
        parse.positive(NUMBER, dk),
        parse.choice(method, get_args(Method)),
        parse.positive(PERCENT, max_uncertainty),
    )


def analyze_material(
    coupons: Coupons,
    *,
    at: Sequence[str] = (),
    geometry: str | None = None,
    width: str | None = None,
    height: str | None = None,
    thickness: str | None = None,
    gap: str | None = None,
    spacing: str | None = None,
    inner_diameter: str | None = None,
    outer_diameter: str | None = None,
    roughness: str | None = None,
    conductivity: str | None = None,
    prober: str | None = None,
    dk: float | None = None,
    df: float | None = None,
    via_through: str | None = None,
    via_stub: str | None = None,
    axes: Mapping[str, float] | None = None,
    thru: str | None = None,
    reference: str | None = None,
    frequency_unit: str | None = None,
    accept: Sequence[str] = (),
    db: PathLike | None = None,
) -> MaterialReport:
    """Return what `station analyze material` reports. Give the coupons as for `analyze_loss`."""
    from station.operations.materials import analyze_material
    from station.rf.materials.geometry import KINDS, build_geometry

    sizes = {
        "width_m": parse.positive(LENGTH, width),
        "height_m": parse.positive(LENGTH, height),
        "thickness_m": parse.positive(THICKNESS, thickness),
        "gap_m": parse.positive(LENGTH, gap),
        "spacing_m": parse.positive(LENGTH, spacing),
        "inner_diameter_m": parse.positive(LENGTH, inner_diameter),
        "outer_diameter_m": parse.positive(LENGTH, outer_diameter),
        "roughness_m": parse.optional(LENGTH.parse_not_negative, roughness),
        "conductivity_s_per_m": parse.positive(CONDUCTIVITY, conductivity),
    }
    if geometry is None and any(size is not None for size in sizes.values()):
        raise InputError(f"dimensions need a geometry, one of {', '.join(KINDS)}.")
    return analyze_material(
        parse.database(db),
        parse.coupons(coupons),
        parse.file_settings(thru, reference, frequency_unit, accept),
        parse.frequencies(at),
        parse.key(prober, axes, dk, df, via_through, via_stub),
        parse.positive(NUMBER, dk),
        None if geometry is None else build_geometry(str(geometry), **sizes),
    )


def analyze_tdr(
    file: Measured,
    *,
    rise_time: str | None = None,
    zone: str | None = None,
    line: str | None = None,
    length: str | None = None,
    fixture_delay: str | None = None,
    kmeans: bool = False,
    clusters: int | None = None,
    port: int = 1,
    mode: str | None = None,
    thru: str | None = None,
    reference: str | None = None,
    frequency_unit: str | None = None,
    accept: Sequence[str] = (),
    stimulus: PathLike | None = None,
    column: str | None = None,
    quantity: str | None = None,
    time_unit: str | None = None,
) -> TdrReport:
    """Return what `station analyze tdr` reports for a sweep, a waveform or a `skrf.Network`."""
    from station.analysis.reflection import Mode
    from station.analysis.tdr import TdrSettings
    from station.formats.waveforms import Columns
    from station.operations.tdr import analyze_tdr
    from station.rf.tdr import MOST_CLUSTERS
    from station.rf.tdr.impedance import Zone
    from station.rf.tdr.line_ends import parse_ends
    from station.rf.tdr.waveform import Quantity

    settings = TdrSettings(
        rise_time_s=parse.positive(TIME, rise_time),
        zone=parse.optional(Zone.parse, zone),
        fixture_delay_s=parse.optional(TIME.parse_not_negative, fixture_delay),
        line_s=parse.optional(parse_ends, line),
        length_m=parse.positive(LENGTH, length),
        kmeans=bool(parse.choice(kmeans, (True, False))),
        clusters=parse.count(clusters, MOST_CLUSTERS),
        port=parse.count(port, 4) or 1,
        mode=parse.choice(mode, get_args(Mode)),
        file=parse.file_settings(thru, reference, frequency_unit, accept),
        columns=Columns(
            parse.text(column),
            parse.choice(quantity, get_args(Quantity)),
            parse.optional(TIME.parse_unit, time_unit),
        ),
    )
    incident = None if stimulus is None else parse.path(stimulus)
    return analyze_tdr(parse.source(file), settings, incident)


def analyze_cable(
    file: Measured,
    *,
    length: str | None = None,
    velocity_factor: float | None = None,
    connector: str | None = None,
    axes: Mapping[str, float] | None = None,
    connector_file: Measured | None = None,
    bisection: str = "auto",
    fault_width: str | None = None,
    at: Sequence[str] = (),
    thru: str | None = None,
    reference: str | None = None,
    frequency_unit: str | None = None,
    accept: Sequence[str] = (),
    db: PathLike | None = None,
) -> CableReport:
    """Return what `station analyze cable` reports for a file or a `skrf.Network`."""
    from station.operations.cables import analyze_cable
    from station.rf.fixtures.bisection import Bisection

    key = parse.key(connector, axes)
    if key and connector_file is not None:
        raise InputError("give connector or connector_file, and not both.")
    return analyze_cable(
        parse.database(db),
        parse.source(file),
        parse.file_settings(thru, reference, frequency_unit, accept),
        parse.frequencies(at),
        key if connector_file is None else parse.source(connector_file),
        parse.positive(LENGTH, length),
        parse.positive(VELOCITY_FACTOR, velocity_factor),
        parse.choice(bisection, get_args(Bisection)) or "auto",
        parse.positive(LENGTH, fault_width),
    )


def ingest_files(
    paths: PathLike | Iterable[PathLike] = (),
    recipe: str | None = None,
    *,
    manifest: PathLike | None = None,
    lot: str | None = None,
    serial: str | None = None,
    structure: str | None = None,
    station: str | None = None,
    operator: str | None = None,
    tested_at: str | datetime | None = None,
    condition: Sequence[str] = (),
    frequency_unit: str | None = None,
    accept: Sequence[str] = (),
    db: PathLike | None = None,
) -> IngestSummary:
    """Judge and store files or folders, as `station ingest` does. See the result's `refused`."""
    from station.operations.ingest import ingest_files, stated_facts
    from station.recipes.overrides import Overrides

    files = [parse.path(path) for path in parse.several(paths)]
    if not isinstance(recipe, str) or (not files and manifest is None):
        raise InputError("give files, folders or a manifest, and the name of a recipe.")
    facts = stated_facts(
        map(str, parse.several(condition)),
        lot=parse.text(lot),
        serial=parse.text(serial),
        structure=parse.text(structure),
        station=parse.text(station),
        operator=parse.text(operator),
        tested_at=parse.optional(str, tested_at),
    )
    unit_hz = parse.optional(FREQUENCY.parse_unit, frequency_unit)
    overrides = Overrides(frozenset(parse.checks(accept)), unit_hz)
    table = None if manifest is None else parse.path(manifest)
    return ingest_files(parse.database(db), recipe, files, table, facts, overrides)


def read_lots(*, product: str | None = None, db: PathLike | None = None) -> list[LotYield]:
    """Return the lots with their yields, as `station lots` lists them."""
    from station.operations.records import list_lots

    return list_lots(parse.database(db), parse.text(product))


def read_results(
    *, lot: str | None = None, product: str | None = None, db: PathLike | None = None
) -> Iterator[Result]:
    """Yield the latest test of each structure, as `station results` lists them."""
    from station.operations.records import Filter, list_results

    where = Filter(product=parse.text(product), lot=parse.text(lot))
    yield from list_results(parse.database(db), where)


def read_metrics(
    *, lot: str | None = None, product: str | None = None, db: PathLike | None = None
) -> DataFrame:
    """Return those tests with a row for each metric, in the columns of `station results --csv`."""
    from station.reports.metric_frame import metric_frame

    return metric_frame(read_results(lot=lot, product=product, db=db))
