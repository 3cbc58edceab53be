"""`station analyze material`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from station.cli import options
from station.cli.output import number, print_facts, print_json, print_remarks, print_table
from station.errors import InputError
from station.reports.intervals import plus_minus
from station.units import CONDUCTIVITY, LENGTH, THICKNESS, Dimension, format_frequency

if TYPE_CHECKING:
    from station.operations.materials import MaterialReport
    from station.rf.materials.geometry import Geometry

_PANEL = "Geometry"


def _size(help: str, zero: bool = False, of: Dimension = LENGTH) -> Any:
    return options.quantity(of=of, metavar="LENGTH", help=help, zero=zero, rich_help_panel=_PANEL)


def material(
    files: options.Coupons,
    at: options.At = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--geometry",
            metavar="KIND",
            help="stripline, microstrip, coplanar, grounded-coplanar or coax.",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    width: Annotated[float | None, _size("The trace's width.")] = None,
    height: Annotated[
        float | None, _size("The substrate's height. For a stripline, from plane to plane.")
    ] = None,
    thickness: Annotated[
        float | None, _size("The copper's thickness, like 35um or 1oz.", of=THICKNESS)
    ] = None,
    gap: Annotated[float | None, _size("From a coplanar trace to its grounds.")] = None,
    spacing: Annotated[float | None, _size("Between the edges of a pair's traces.")] = None,
    inner_diameter: Annotated[
        float | None, _size("The diameter of a coax's centre conductor.")
    ] = None,
    outer_diameter: Annotated[float | None, _size("The diameter of a coax's dielectric.")] = None,
    roughness: Annotated[
        float | None, _size("The copper's rms roughness, like 0.5um.", zero=True)
    ] = None,
    conductivity: Annotated[
        float | None,
        options.quantity(
            of=CONDUCTIVITY,
            metavar="S/M",
            help="The conductor's conductivity. The default is 5.8e7S/m.",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    prober: options.Prober = None,
    dk: options.Dk = None,
    df: options.Df = None,
    via_through: options.ViaThrough = None,
    via_stub: options.ViaStub = None,
    axis: options.Axis = None,
    db: options.Database = "",
    thru: options.PortOrder = None,
    reference: options.Reference = None,
    frequency_unit: options.FrequencyUnit = None,
    accept: options.Accept = None,
    as_json: options.Json = False,
) -> None:
    """Report Dk and Df of the dielectric. With no --geometry, report the line's effective values.

    Example: `station analyze material a.s2p=100mm b.s2p=200mm --geometry microstrip --width 3mm
    --height 1.55mm --thickness 50um --at 1GHz`
    """
    from station.operations.materials import analyze_material

    geometry = _geometry(
        kind,
        width_m=width,
        height_m=height,
        thickness_m=thickness,
        gap_m=gap,
        spacing_m=spacing,
        inner_diameter_m=inner_diameter,
        outer_diameter_m=outer_diameter,
        roughness_m=roughness,
        conductivity_s_per_m=conductivity,
    )
    key = options.key(prober, dk, df, via_through, via_stub, axis)
    settings = options.file_settings(thru, reference, frequency_unit, accept)
    report = analyze_material(db, files, settings, at or (), key, dk, geometry)
    if as_json:
        print_json(report)
    else:
        _print(report)
        print_remarks(report)


def _geometry(kind: str | None, **values: float | None) -> "Geometry | None":
    from station.rf.materials.geometry import KINDS, build_geometry

    if kind is None:
        if any(value is not None for value in values.values()):
            raise typer.BadParameter(f"dimensions need --geometry, one of {', '.join(KINDS)}.")
        return None
    try:
        return build_geometry(kind, **values)
    except InputError as error:
        raise typer.BadParameter(str(error)) from error


def _print(report: "MaterialReport") -> None:
    header = ["Frequency", "Dk", "Df", "Copper (dB/in)", "Dielectric (dB/in)"]
    if report.effective:
        header = ["Frequency", "Effective Dk", "Effective Df"]
    rows = [
        [
            format_frequency(point.frequency_hz),
            number(point.dk, ".3f"),
            plus_minus(point.df, point.df_interval, "#.3g"),
            number(point.copper_db_per_in, "#.3g"),
            number(point.dielectric_db_per_in, "#.3g"),
        ]
        for point in report.points
    ]
    print_table(header, [row[: len(header)] for row in rows])
    print()
    usable = f"to {format_frequency(report.usable_to_hz)}" if report.usable_to_hz else "none"
    facts = [("Method", report.method), ("Usable band", usable)]
    if report.fit:
        facts.append(("Copper loss", f"{report.fit.copper_factor:.2f} times the stated copper's"))
    print_facts(facts)
