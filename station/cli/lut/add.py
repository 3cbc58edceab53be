"""The `station lut` commands that put entries into the table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from station.cli import options
from station.cli.output import number, print_json, print_remarks, print_table, say
from station.names import counted
from station.units import format_frequency, format_length

if TYPE_CHECKING:
    from station.operations.lut_adding import Added

Note = Annotated[str | None, typer.Option(metavar="TEXT", help="A remark to keep with the entry.")]
OriginName = Literal["measured", "field-solver", "circuit-model"]
Origin = Annotated[OriginName, typer.Option(help="Where the files come from.")]
Probe = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="One probe, with port 1 at the analyser. It is put on both ends of the pad and via.",
    ),
]


def print_added(added: "Added", as_json: bool) -> None:
    if as_json:
        print_json(added)
        return
    entries = added.entries
    if len(entries) > 1:
        new = sum(entry.changed for entry in entries)
        origins = " and ".join(sorted({entry.origin for entry in entries}))
        known = f" The LUT already had {len(entries) - new:,}." * (new < len(entries))
        say(f"Added {counted(new, 'entry', 'entries')} ({origins}).{known}")
    else:
        done = "Added" if entries[0].changed else "The LUT already has"
        say(f"{done} entry {entries[0].id}: {added.made[0].key}, version {entries[0].version}.")
    if replaced := sum(entry.changed and entry.version > 1 for entry in entries):
        say(
            f"This replaces {counted(replaced, 'earlier entry', 'earlier entries')}. "
            "To judge stored tests again, run `station reanalyze`."
        )
    print_remarks(added)


def build(
    files: options.Coupons,
    prober: options.Prober = None,
    dk: options.Dk = None,
    df: options.Df = None,
    via_through: options.ViaThrough = None,
    via_stub: options.ViaStub = None,
    axis: options.Axis = None,
    method: Annotated[
        Literal["complex", "gated", "equivalent-length"],
        typer.Option(
            help="gated also removes late echoes. equivalent-length is a scalar method, for "
            "comparison only."
        ),
    ] = "complex",
    origin: Origin = "measured",
    note: Note = None,
    thru: options.PortOrder = None,
    reference: options.Reference = None,
    frequency_unit: options.FrequencyUnit = None,
    accept: options.Accept = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Make an entry from golden coupons of two or more lengths. Several may share a length.

    Example: `station lut build short.s4p=4in long.s4p=8in --prober gssg-450 --dk 3.6`
    """
    from station.operations.lut_adding import build_entry

    key = options.needed(options.key(prober, dk, df, via_through, via_stub, axis))
    settings = options.file_settings(thru, reference, frequency_unit, accept)
    added = build_entry(db, key, files, settings, method=method, origin=origin, note=note)
    print_added(added, as_json)
    if as_json:
        return
    [entry] = added.made
    expected = entry.details["interval"]
    print_table(
        [
            "Frequency",
            "Golden line's loss (dB/in)",
            f"95 % interval of one {format_length(expected['length_m'])} coupon",
        ],
        [
            [
                format_frequency(point["frequency_hz"]),
                number(point["loss_db_per_in"], "#.3g"),
                f"± {width['interval_db_per_in']:#.2g}",
            ]
            for point, width in zip(entry.details["loss"], expected["points"], strict=True)
        ],
    )
    say("For a narrower interval, use:")
    for remedy in expected["narrower_with"]:
        say(f"  - {remedy}")
    say(f"The golden line's effective permittivity is {number(entry.eps_eff, '.3f')}.")
    if (spread_pct := entry.details["spread_pct"]) is not None:
        say(f"The golden coupons' loss per inch spreads by {spread_pct:.1f} % (one sigma).")
        print_table(
            ["Coupon", "Length", "Against the others"],
            [
                [str(file.path), format_length(file.length_m), f"{off:+.1f} %"]
                for file, off in zip(files, entry.details["deviations_pct"], strict=True)
            ],
        )


def add(
    file: Annotated[Path, typer.Argument(help="A 2x-thru, or a connector pair on a short cable.")],
    prober: options.Prober = None,
    dk: options.Dk = None,
    df: options.Df = None,
    via_through: options.ViaThrough = None,
    via_stub: options.ViaStub = None,
    axis: options.Axis = None,
    half: Annotated[
        bool, typer.Option("--half", help="FILE is one half, with port 1 at the analyser.")
    ] = False,
    other_half: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The far half, if it differs; port 1 at the analyser."),
    ] = None,
    probe: Probe = None,
    origin: Origin = "measured",
    note: Note = None,
    thru: options.PortOrder = None,
    reference: options.Reference = None,
    frequency_unit: options.FrequencyUnit = None,
    accept: options.Accept = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Make an entry from a 2x-thru, a connector pair, or the halves of a fixture.

    Example: `station lut add thru.s4p --prober gssg-450 --via-through 20mil --via-stub 12mil`
    """
    from station.operations.lut_adding import add_entry

    key = options.needed(options.key(prober, dk, df, via_through, via_stub, axis))
    settings = options.file_settings(thru, reference, frequency_unit, accept)
    added = add_entry(
        db,
        key,
        file,
        settings,
        half=half,
        other_half=other_half,
        probe=probe,
        origin=origin,
        note=note,
    )
    print_added(added, as_json)


def import_table(
    table: Annotated[
        Path | None,
        typer.Argument(
            help="A CSV file or workbook: file, prober, dk, df, via_through_mil, via_stub_mil."
        ),
    ] = None,
    starter: Annotated[
        bool, typer.Option("--starter", help="Import the modelled LUT that comes with station.")
    ] = False,
    halves: Annotated[
        bool, typer.Option("--halves", help="Each file is one half, with port 1 at the analyser.")
    ] = False,
    probe: Probe = None,
    origin: Annotated[
        OriginName,
        typer.Option(help="Where the files come from, for rows with no origin."),
    ] = "field-solver",
    frequency_unit: options.FrequencyUnit = None,
    accept: options.Accept = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Import a table of 2x-thru files. If any row is bad, nothing is imported.

    Example: `station lut import solver/table.csv --probe probe.s4p`
    """
    from station.operations.lut_adding import import_entries

    if (table is None) != starter:
        raise typer.BadParameter("give either a table or --starter.")
    settings = options.file_settings(None, None, frequency_unit, accept)
    print_added(import_entries(db, table, settings, origin, halves, probe), as_json)
