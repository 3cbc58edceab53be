"""`station analyze channel`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import options
from station.cli.output import (
    NOTHING,
    number,
    print_facts,
    print_json,
    print_remarks,
    print_table,
    say,
)
from station.units import format_frequency, format_length

if TYPE_CHECKING:
    from station.operations.channels.channel import ChannelReport


def channel(
    file: Annotated[
        Path, typer.Argument(metavar="THRU", help="The sweep through the victim pair.")
    ],
    spec: Annotated[
        str,
        typer.Option(metavar="NAME|FILE", help="A name from `station spec list`, or a TOML file."),
    ],
    near: Annotated[
        list[Path] | None,
        typer.Option("--next", metavar="FILE", help="A near-end aggressor. May be repeated."),
    ] = None,
    far: Annotated[
        list[Path] | None,
        typer.Option("--fext", metavar="FILE", help="A far-end aggressor. May be repeated."),
    ] = None,
    com: Annotated[bool, typer.Option("--com", help="Compute COM too. Only for NRZ.")] = False,
    thru: options.PortOrder = None,
    frequency_unit: options.FrequencyUnit = None,
    accept: options.Accept = None,
    as_json: options.Json = False,
) -> None:
    """Report a pair's ICN, FOM_ILD, ERL and COM, and its margins to a specification's limits.

    Crosstalk files must have the port order of the through file.

    Example: `station analyze channel thru.s4p --next n1.s4p --fext f1.s4p --spec ieee-802.3bj-kr4`
    """
    from station.operations.channels.channel import analyze_channel

    settings = options.file_settings(thru, None, frequency_unit, accept)
    report = analyze_channel(file, near or (), far or (), spec, settings, com)
    if as_json:
        print_json(report)
    else:
        _print(report)
        print_remarks(report)


def _print(report: "ChannelReport") -> None:
    from station.specs.metrics import METRICS

    ends = " and ".join(f"{db:.2f}" for db in report.erl_ends_db)
    parts = (("near end", report.next_mv), ("far end", report.fext_mv))
    kinds = ", ".join(f"{end} {mv:.3f}" for end, mv in parts if mv is not None)
    facts = (
        ("ICN", report.icn_mv, ".3f", f"mV ({kinds})"),
        ("FOM_ILD", report.fom_ild_db, ".3f", "dB"),
        ("ERL", report.erl_db, ".2f", f"dB (the two ends: {ends})"),
        ("COM", report.com_db, ".2f", "dB"),
    )
    shown = [(label, number(v, form, unit)) for label, v, form, unit in facts if v is not None]
    print_facts([("Specification", report.spec), *shown])
    if report.com_cases:
        print()
        print_table(
            ["Package", "COM", "Signal", "Noise", "CTLE gain", "Transmit taps"],
            [
                [
                    format_length(case.package_length_m),
                    number(case.com_db, ".2f", "dB"),
                    number(case.signal_v * 1e3, ".1f", "mV"),
                    number(case.noise_v * 1e3, ".1f", "mV"),
                    number(case.ctle_gain_db, "g", "dB"),
                    ", ".join(f"{tap:g}" for tap in case.taps.values()),
                ]
                for case in report.com_cases
            ],
        )
    if report.limits:
        print()
        print_table(
            ["Limit", "At", "Value", "Min", "Max", "Margin", "Verdict"],
            [
                [
                    METRICS[row.metric].title,
                    NOTHING if row.frequency_hz is None else format_frequency(row.frequency_hz),
                    *(number(level, ".2f", row.unit) for level in (row.value, row.min, row.max)),
                    number(row.margin, "+.2f", row.unit),
                    row.verdict,
                ]
                for row in report.limits
            ],
        )
    print()
    for doubt in report.unconfirmed:
        say(f"Unconfirmed: {doubt}")
