"""`station analyze loss`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from station.cli import options
from station.cli.lut.show import print_entries
from station.cli.output import number, print_facts, print_json, print_remarks, print_table
from station.reports.intervals import plus_minus
from station.units import PERCENT, format_frequency


def loss(
    files: options.Coupons,
    at: options.At = None,
    prober: options.Prober = None,
    dk: options.Dk = None,
    df: options.Df = None,
    via_through: options.ViaThrough = None,
    via_stub: options.ViaStub = None,
    axis: options.Axis = None,
    method: Annotated[
        Literal["multiline", "lut", "raw", "scalar", "equivalent-length"] | None,
        typer.Option(
            metavar="NAME",
            help="multiline, lut or raw. For comparison, scalar or equivalent-length.",
        ),
    ] = None,
    max_uncertainty: Annotated[
        float | None,
        options.quantity(
            of=PERCENT,
            metavar="PERCENT",
            help="End the usable band where the IPC uncertainty (ripple) is above this.",
        ),
    ] = None,
    thru: options.PortOrder = None,
    reference: options.Reference = None,
    frequency_unit: options.FrequencyUnit = None,
    accept: options.Accept = None,
    plot: options.Plot = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE.s2p", help="Write the de-embedded line.")
    ] = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Report loss per inch and effective permittivity, with the fixture removed.

    Several lengths use the multiline method. One length with --prober uses the LUT.

    Example: `station analyze loss short.s4p=4in long.s4p=8in --at 4GHz --at 8GHz`
    """
    from station.operations.loss import analyze_loss, save_line

    key = options.key(prober, dk, df, via_through, via_stub, axis)
    settings = options.file_settings(thru, reference, frequency_unit, accept)
    report = analyze_loss(db, files, settings, at or (), key, dk, method, max_uncertainty)
    if save:
        save_line(report, save)
    if plot:
        from station.reports.loss_charts import loss_chart
        from station.reports.saving import save_chart

        save_chart(loss_chart(report.analysis), plot, [one.path for one in files])
    if as_json:
        print_json(report)
        return
    columns = 5 if report.analysis.table_error else 4
    print_table(
        [
            "Frequency",
            "Loss (dB/in)",
            "IPC uncertainty",
            "Effective permittivity",
            "LUT error (dB/in)",
        ][:columns],
        [
            [
                format_frequency(point.frequency_hz),
                plus_minus(point.loss_db_per_in, point.interval_db_per_in),
                number(point.uncertainty_pct, ".1f", "%"),
                number(point.eps_eff, ".3f"),
                number(point.table_error_db_per_in, ".2g"),
            ][:columns]
            for point in report.points
        ],
    )
    print()
    usable = f"to {format_frequency(report.usable_to_hz)}" if report.usable_to_hz else "none"
    print_facts([("Method", report.method), ("±", "95 % interval"), ("Usable band", usable)])
    if report.entries:
        print_entries(report.entries)
    print_remarks(report)
