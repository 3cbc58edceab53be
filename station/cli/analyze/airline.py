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
        typer.Option(help="Nicolson-Ross is a baseline, which needs matched connectors."),
    ] = "double-delay",
    at: options.At = None,
    frequency_unit: options.FrequencyUnit = None,
    accept: options.Accept = None,
    as_json: options.Json = False,
) -> None:
    """Report Dk and Df of a sample in a coaxial airline, whatever its connectors.

    Example: `station analyze airline resin.s2p --empty empty.s2p --sample 20mm --at 4GHz`
    """
    from station.analysis.airline import analyze_airline
    from station.analysis.measurement import checked_two_port

    settings = options.file_settings(None, None, frequency_unit, accept)
    loaded, unloaded = (checked_two_port(options.read(path, settings)) for path in (file, empty))
    analysis = analyze_airline(loaded, unloaded, sample, length, method)
    points = [analysis.at(hz) for hz in at or analysis.usual_frequencies_hz()]
    warnings = [*analysis.warnings, *(point.warning for point in points if point.warning)]
    remarks = settings.checklist.remarks(warnings)
    if as_json:
        print_json({"method": analysis.method, "points": points, **vars(remarks)})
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
            for point in points
        ],
    )
    print()
    print_facts([("Method", analysis.method)])
    print_remarks(remarks)
