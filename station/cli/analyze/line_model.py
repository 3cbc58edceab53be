"""`station analyze line-model`."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli import options
from station.cli.output import print_facts, print_json, print_remarks, print_table
from station.units import FREQUENCY, LENGTH, NUMBER


def line_model(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A sweep of one uniform line.")],
    length: Annotated[
        float | None,
        options.quantity("--length", of=LENGTH, metavar="LENGTH", help="The line's length."),
    ] = None,
    velocity_factor: Annotated[
        float | None,
        options.quantity(
            of=NUMBER, metavar="V", help="The line's velocity factor, for a one-port."
        ),
    ] = None,
    up_to: Annotated[
        float | None,
        options.quantity(of=FREQUENCY, metavar="FREQ", help="The highest frequency to fit."),
    ] = None,
    superconductor: Annotated[
        float | None,
        options.quantity(of=NUMBER, metavar="T/TC", help="Fit a superconductor at this T / Tc."),
    ] = None,
    thru: options.PortOrder = None,
    reference: options.Reference = None,
    frequency_unit: options.FrequencyUnit = None,
    accept: options.Accept = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Fit a line's resistance, inductance, capacitance and dielectric loss, with standard errors.

    Example: `station analyze line-model cable.s2p --length 1m --up-to 2GHz`
    """
    from station.operations.tdr import analyze_line_model
    from station.rf.tdr.line_model import LineModel, SkinEffect, Superconductor

    model: LineModel = SkinEffect()
    if superconductor:
        if length is None:
            raise typer.BadParameter("--superconductor needs the line's --length.")
        model = Superconductor(superconductor, length)
    settings = options.file_settings(thru, reference, frequency_unit, accept)
    report = analyze_line_model(file, settings, model, length, velocity_factor, up_to)
    if plot:
        from station.reports.saving import save_chart
        from station.reports.tdr_charts import line_fit_chart

        save_chart(line_fit_chart(report.fit), plot, [file])
    if as_json:
        print_json(report)
        return
    print_table(
        ["Parameter", "Value", "Standard error", "Unit"],
        [[e.name, f"{e.value:.4g}", f"{e.standard_error:.2g}", e.unit] for e in report.parameters],
    )
    print()
    print_facts([("Misfit", f"{report.misfit:.2g} rms")])
    print_remarks(report)
