"""`station analyze airline`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from station.cli import options
from station.cli.output import number, print_facts, print_json, print_remarks, print_table
from station.units import LENGTH, format_frequency


def airline(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The airline with the sample.")],
    empty: Annotated[Path, typer.Option(metavar="FILE", help="The same airline, empty.")],
    sample: Annotated[
        float, options.quantity(of=LENGTH, metavar="LENGTH", help="The sample's length.")
    ],
    length: Annotated[
        float | None,
        options.quantity(of=LENGTH, metavar="LENGTH", help="The airline's length, as a check."),
    ] = None,
    method: Annotated[
        Literal["double-delay", "nicolson-ross"],
        typer.Option(help="nicolson-ross is for comparison, and needs matched connectors."),
    ] = "double-delay",
    at: options.At = None,
    frequency_unit: options.FrequencyUnit = None,
    accept: options.Accept = None,
    as_json: options.Json = False,
) -> None:
    """Report Dk and Df of a sample in a coaxial airline, with the connectors removed.

    Example: `station analyze airline resin.s2p --empty empty.s2p --sample 20mm --at 4GHz`
    """
    from station.operations.materials import analyze_airline

    settings = options.file_settings(None, None, frequency_unit, accept)
    report = analyze_airline(file, empty, settings, sample, at or (), length, method)
    if as_json:
        print_json(report)
        return
    print_table(
        ["Frequency", "Dk", "±", "Df", "±"],
        [
            [
                format_frequency(point.frequency_hz),
                number(point.dk, ".3f"),
                number(point.dk_uncertainty, ".3f"),
                number(point.df, ".4f"),
                number(point.df_uncertainty, ".4f"),
            ]
            for point in report.points
        ],
    )
    print()
    print_facts([("Method", report.method)])
    print_remarks(report)
