"""`station inspect`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import options
from station.cli.output import NOTHING, number, print_facts, print_json, print_remarks, print_table
from station.units import format_frequency

if TYPE_CHECKING:
    from station.analysis.inspection import FoundPair


def inspect(
    file: Annotated[Path, typer.Argument(help="A Touchstone file, or an analyser's CSV export.")],
    at: options.At = None,
    thru: options.PortOrder = None,
    reference: options.Reference = None,
    frequency_unit: options.FrequencyUnit = None,
    accept: options.Accept = None,
    as_json: options.Json = False,
) -> None:
    """Show what a file holds, and whether it is a valid measurement.

    Example: `station inspect L3.s4p --at 8GHz`
    """
    from station.operations.inspection import inspect_file
    from station.rf.checks.ieee370 import grade

    settings = options.file_settings(thru, reference, frequency_unit, accept)
    found = inspect_file(file, settings, at or ())
    if as_json:
        print_json(found)
        return

    def graded(metric_pct: float | None) -> str:
        return NOTHING if metric_pct is None else f"{metric_pct:.2f} % ({grade(metric_pct)})"

    differential = found.ports >= 4 or found.measurement.content.differential
    s = "SDD" if differential else "S"
    band = f"{format_frequency(found.start_hz)} to {format_frequency(found.stop_hz)}"
    one_line = [
        ("Through paths", str(found.measurement.thru) or NOTHING),
        ("Delay", _delay(found.delay_s)),
    ]
    facts = [
        ("Ports", str(found.ports)),
        ("Sweep", f"{found.points} points, {band}"),
        ("Reference", f"{found.reference_ohm:g} ohm" + " differential" * differential),
        *(one_line if found.ports <= 4 else []),
        ("Passivity (IEEE 370)", graded(found.passivity_pct)),
        ("Reciprocity (IEEE 370)", graded(found.reciprocity_pct)),
    ]
    for level in found.levels:
        where = format_frequency(level.frequency_hz)
        facts.append((f"{s}21 at {where}", number(level.through_db, ".2f", "dB")))
        facts.append((f"{s}11 at {where}", number(level.reflection_db, ".2f", "dB")))
    print_facts(facts)
    if found.pairs:
        print()
        _print_pairs(found.pairs, at or [])
    print_remarks(found)


def _delay(delay_s: float | None) -> str:
    return number(delay_s and delay_s * 1e9, ".3f", "ns")


def _print_pairs(pairs: Sequence["FoundPair"], at_hz: list[float]) -> None:
    terms = [f"{term} at {format_frequency(hz)}" for hz in at_hz for term in ("SDD21", "SDD11")]
    rows = []
    for pair in pairs:
        levels = [db for level in pair.levels for db in (level.through_db, level.reflection_db)]
        paths = ",".join(f"{near}-{far}" for near, far in pair.thru)
        cells = [number(db, ".2f", "dB") for db in levels or [None] * len(terms)]
        rows.append([pair.name, paths, pair.fault or _delay(pair.delay_s), *cells])
    print_table(["Pair", "Through paths", "Delay", *terms], rows)
