"""The `station lut` commands that show, export and retire entries."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.checklist import Remarks
from station.cli import options
from station.cli.output import (
    NOTHING,
    number,
    print_facts,
    print_json,
    print_remarks,
    print_table,
    say,
    warn,
)
from station.lut import check_defaults
from station.names import counted
from station.units import LENGTH, format_frequency, format_length

if TYPE_CHECKING:
    from station.lut.keys import Key
    from station.operations.lut_entries import EntryRecord, ShownEntry, UsedEntry

EntryId = Annotated[
    int | None, typer.Argument(metavar="ID", help="An entry's number. Or give a key to look up.")
]
OnlyProber = Annotated[
    str | None, typer.Option("--prober", "--connector", metavar="NAME", help="Only this prober.")
]
ErrorLength = Annotated[
    float,
    options.quantity(
        of=LENGTH,
        metavar="LENGTH",
        help="The coupon length for which errors are estimated.",
        show_default=format_length(check_defaults.LENGTH_M),
    ),
]
# A cubic over three axes blends over a hundred entries, nearly all of them slight.
MOST_ENTRIES_SHOWN = 8


def print_entries(entries: "Sequence[UsedEntry]") -> None:
    print()
    print_table(
        ["Entry", "Key", "Version", "Origin", "Weight"],
        [
            [str(e.entry_id), e.key or NOTHING, str(e.version), e.origin, f"{e.weight:.4f}"]
            for e in entries[:MOST_ENTRIES_SHOWN]
        ],
    )
    if len(entries) > MOST_ENTRIES_SHOWN:
        say(f"... and {len(entries) - MOST_ENTRIES_SHOWN} more, which --json lists.")


def _band(entry: "EntryRecord") -> str:
    return f"{format_frequency(entry.start_hz)} to {format_frequency(entry.stop_hz)}"


def list_table(
    prober: OnlyProber = None,
    retired: Annotated[bool, typer.Option("--all", help="Retired entries too.")] = False,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """List the entries of the LUT.

    Example: `station lut list --prober gssg-450`
    """
    from station.operations.lut_entries import list_entries

    entries = list_entries(db, prober, retired)
    if as_json:
        print_json(entries)
    elif not entries:
        say("No entries. Make one with `station lut build`, `add` or `import`.")
    else:
        print_table(
            ["Entry", "Prober", "Key", "Version", "Origin", "Band"],
            [
                [
                    str(e.id),
                    e.prober,
                    e.key or NOTHING,
                    f"{e.version}{' (retired)' * bool(e.retired_at)}",
                    e.origin,
                    _band(e),
                ]
                for e in entries
            ],
        )


def _entry_or_key(entry_id: int | None, key: "Key | None") -> "Key | int":
    if (entry_id is None) == (key is None):
        raise typer.BadParameter("give either an entry's number or a key, starting with --prober.")
    return key or entry_id or 0


def show(
    entry_id: EntryId = None,
    prober: options.Prober = None,
    dk: options.Dk = None,
    df: options.Df = None,
    via_through: options.ViaThrough = None,
    via_stub: options.ViaStub = None,
    axis: options.Axis = None,
    at: options.At = None,
    length: ErrorLength = check_defaults.LENGTH_M,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Show an entry, or the fixture for a key with its entries and their weights.

    Example: `station lut show --prober gssg-450 --dk 3.6 --df 0.008`
    """
    from station.operations.lut_entries import ShownEntry, show_fixture

    which = _entry_or_key(entry_id, options.key(prober, dk, df, via_through, via_stub, axis))
    shown = show_fixture(db, which, at, length)
    if as_json:
        print_json(shown)
        return
    key, thru = shown.lookup.key, shown.lookup.fixture.thru
    mode = "differential" if thru.differential else "single-ended"
    facts = [("Key", str(key)), ("Fixture", f"{mode}, {thru.reference_ohm:g} ohm")]
    if isinstance(shown, ShownEntry):
        facts += _entry_facts(shown)
    print_facts([*facts, ("Delay", f"{shown.delay_s * 1e12:.1f} ps")])
    print()
    print_table(
        [
            "Frequency",
            "Through (dB)",
            "Reflection (dB)",
            f"Error on {format_length(length)} (dB/in)",
        ],
        [
            [
                format_frequency(level.frequency_hz),
                number(level.through_db, ".2f"),
                number(level.reflection_db, ".1f"),
                number(level.error_db_per_in, ".2g"),
            ]
            for level in shown.levels
        ],
    )
    print_entries(shown.entries)
    print_remarks(Remarks(shown.warnings, shown.notes, ()))


def _entry_facts(entry: "ShownEntry") -> list[tuple[str, str]]:
    retired = f", retired {entry.retired_at:%Y-%m-%d}" if entry.retired_at else ""
    facts = [
        ("Made", f"{entry.created_at:%Y-%m-%d} from {entry.method}{retired}"),
        ("Sweep", f"{entry.points} points, {_band(entry)}"),
    ]
    for source in entry.sources:
        length = "" if source.length_m is None else f" ({format_length(source.length_m)})"
        facts.append(("Source", source.name + length))
    if (spread_pct := entry.details.get("spread_pct")) is not None:
        facts.append(("Spread", f"{spread_pct:.1f} %"))
    optional = (("Outlier", entry.details.get("outlier")), ("Note", entry.note))
    return facts + [(label, text) for label, text in optional if text]


def plot(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help=".png, .svg, .pdf or .html.")
    ],
    entry_id: EntryId = None,
    prober: options.Prober = None,
    dk: options.Dk = None,
    df: options.Df = None,
    via_through: options.ViaThrough = None,
    via_stub: options.ViaStub = None,
    axis: options.Axis = None,
    db: options.Database = "",
) -> None:
    """Draw the transmission and reflection of an entry, or of the fixture for a key.

    Example: `station lut plot 12 -o entry.png`
    """
    from station.operations.lut_entries import look_up
    from station.reports.fixture_charts import fixture_chart
    from station.reports.saving import save_chart

    which = _entry_or_key(entry_id, options.key(prober, dk, df, via_through, via_stub, axis))
    lookup = look_up(db, which)
    save_chart(fixture_chart(lookup), output)
    say(f"Wrote {output}.")
    print_remarks(Remarks(lookup.fixture.warnings, lookup.fixture.notes, ()))


def export(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    prober: OnlyProber = None,
    digits: Annotated[
        int, typer.Option(min=4, max=17, help="Digits for each number. By default, all.")
    ] = 17,
    db: options.Database = "",
) -> None:
    """Write the entries in use as Touchstone files and a table that `lut import` reads back.

    Example: `station lut export table-2026`
    """
    from station.operations.lut_entries import export_entries

    exported = export_entries(db, folder, prober, digits)
    say(f"Wrote {counted(exported.count, 'entry', 'entries')} and {exported.table}.")


def retire(
    entry_ids: Annotated[
        list[int] | None, typer.Argument(metavar="ID", help="The entries' numbers.")
    ] = None,
    prober: Annotated[
        str | None,
        typer.Option("--prober", "--connector", metavar="NAME", help="Every entry of this prober."),
    ] = None,
    reason: options.Reason = None,
    db: options.Database = "",
) -> None:
    """Take entries out of use. They stay in the database, for the results that used them.

    Example: `station lut retire 12 13`
    """
    from station.operations.lut_entries import retire_entries

    if bool(entry_ids) == bool(prober):
        raise typer.BadParameter("give either entry numbers or --prober.")
    retired = retire_entries(db, prober or entry_ids or (), reason)
    say(f"Retired {retired.count} of {counted(retired.chosen, 'entry', 'entries')}.")
    warn(retired.warnings)
