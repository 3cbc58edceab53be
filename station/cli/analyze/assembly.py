"""`station analyze assembly`."""

from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import options
from station.cli.analyze import cable
from station.cli.output import NOTHING, number, print_json, print_remarks, print_table, say
from station.errors import InputError
from station.units import format_frequency

if TYPE_CHECKING:
    from station.analysis.assembly import Pair
    from station.operations.assemblies import AssemblyReport


def _pairs(texts: list[str]) -> tuple["Pair", ...]:
    from station.analysis.assembly import Pair
    from station.rf.networks.ports import Thru

    parts = (text.rpartition("=") for text in texts)
    return tuple(
        Pair(name.strip() or str(count), Thru.of_pair(paths))
        for count, (name, _, paths) in enumerate(parts, 1)
    )


def _pins(texts: list[str]) -> dict[int, str]:
    pins = {}
    for text in texts:
        port, _, name = map(str.strip, text.partition("="))
        if not (port.isdecimal() and len(port) < 4 and name):
            raise InputError(f"'{text}' does not name a pin. Write its port and name, like '9=B5'.")
        pins[int(port)] = name
    return pins


def assembly(
    file: Annotated[Path, typer.Argument(help="A sweep of all the pairs, on 4 to 64 ports.")],
    length: cable.Length = None,
    velocity_factor: cable.VelocityFactor = None,
    pair: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=PATHS",
            help="A pair as it should be wired, like TX1=1-9,2-10: the near and far port of each "
            "wire, the positive one first. Repeat it for each pair.",
        ),
    ] = None,
    pin: Annotated[
        list[str] | None,
        typer.Option(metavar="PORT=NAME", help="A port's pin, like 9=B5. May be repeated."),
    ] = None,
    connector: options.Prober = None,
    axis: options.Axis = None,
    connector_file: cable.ConnectorFile = None,
    bisection: cable.Split = "auto",
    fault_width: cable.FaultWidth = None,
    at: options.At = None,
    reference: options.Reference = None,
    frequency_unit: options.FrequencyUnit = None,
    accept: options.Accept = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Check the wiring of a cable with many pairs, and report each pair and its crosstalk.

    Without --pair, the pairs are found from the data. Opens and shorts are then detected, but
    swapped, reversed and split pairs are not.

    Example: `station analyze assembly cable.s8p --length 2m --pair TX=1-5,2-6 --pair RX=3-7,4-8`
    """
    from station.analysis.assembly import Design
    from station.operations.assemblies import analyze_assembly

    try:
        stated = _pairs(pair or []), _pins(pin or [])
        design = Design(*stated, length, velocity_factor, bisection=bisection)
    except InputError as error:
        raise typer.BadParameter(str(error)) from error
    settings = options.file_settings(None, reference, frequency_unit, accept)
    fixture = cable.connector_of(connector, axis, connector_file)
    report = analyze_assembly(db, file, settings, design, at or (), fixture, fault_width)
    if as_json:
        print_json(report)
        return
    _print_wire_map(report)
    _print_pairs(report)
    _print_crosstalk(report)
    print_remarks(report)


def _print_wire_map(report: "AssemblyReport") -> None:
    wire_map = report.wire_map
    for fault in wire_map.faults:
        where = "" if fault.position_m is None else f", at {fault.position_m:.3f} m"
        if not where and fault.round_trip_s is not None:
            where = f", at a round trip of {fault.round_trip_s * 1e9:.3f} ns"
        say(f"Wire map: {fault.kind}{where}. {fault.message}")
    if not wire_map.faults:
        say(f"Wire map: {'as stated' if wire_map.stated else 'no open or short'}.")


def _print_pairs(report: "AssemblyReport") -> None:
    print()
    print_table(
        ["Pair", "Through paths", "Delay", "Skew", "Pair skew", "Faults"],
        [
            [
                pair.name,
                ",".join(f"{near}-{far}" for near, far in pair.thru),
                number(pair.delay_s and pair.delay_s * 1e9, ".3f", "ns"),
                *(number(s and s * 1e12, ".1f", "ps") for s in (pair.skew_s, pair.pair_skew_s)),
                ", ".join(fault.kind for fault in pair.faults)
                or ("none" if pair.searched else "no break"),
            ]
            for pair in report.pairs
        ],
    )
    faults = [(pair, fault) for pair in report.pairs for fault in pair.faults if not fault.pins]
    if faults:
        print()
        rows = ([pair.name, *cable.fault_row(fault)] for pair, fault in faults)
        print_table(["Pair", *cable.FAULT_COLUMNS], rows)
    points = [(pair.name, astuple(point)) for pair in report.pairs for point in pair.points]
    if points:
        print()
        say("Losses in dB")
        losses = (
            "Insertion",
            "Return",
            "Conversion",
            "Deviation",
            "NEXT",
            "FEXT",
            "PSNEXT",
            "PSFEXT",
        )
        print_table(
            ["Pair", "Frequency", *losses],
            [
                [name, format_frequency(hz), *(number(db, ".2f") for db in levels)]
                for name, (hz, *levels) in sorted(points, key=lambda point: point[1][0])
            ],
        )


def _print_crosstalk(report: "AssemblyReport") -> None:
    names = [pair.name for pair in report.pairs]
    for kind, title in (("next", "Near-end"), ("fext", "Far-end")):
        found = [one for one in report.crosstalk if one.kind == kind]
        if not found:
            continue
        worst = min(found, key=lambda one: one.worst_loss_db)
        print()
        say(
            f"{title} crosstalk loss in dB, at its worst frequency. The lowest is from "
            f"{worst.aggressor} into {worst.victim}, at {format_frequency(worst.frequency_hz)}."
        )
        cells = {(one.victim, one.aggressor): f"{one.worst_loss_db:.1f}" for one in found}
        print_table(
            ["Into \\ from", *names],
            [[victim, *(cells.get((victim, a), NOTHING) for a in names)] for victim in names],
        )
