"""`station analyze loss`."""

from dataclasses import asdict
from typing import Annotated

from station.cli import options
from station.cli.output import number, print_facts, print_json, print_table, warn
from station.units import PERCENT, format_frequency


def loss(
    files: options.Coupons,
    at: options.At = None,
    max_uncertainty: Annotated[
        float,
        options.quantity(
            of=PERCENT, metavar="PERCENT", help="The usable band ends above this uncertainty."
        ),
    ] = 15.0,
    thru: options.PortOrder = None,
    reference: options.Reference = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Report loss per inch and effective permittivity, with the fixture removed.

    Several lengths use the multiline method. One length with --prober uses the table.

    Example: `station analyze loss short.s4p=4in long.s4p=8in --at 4GHz --at 8GHz`
    """
    from station.analysis.loss import analyse_loss

    coupons = options.read_coupons(files, options.stated_ports(thru, reference))
    analysis = analyse_loss(coupons, None, None, max_uncertainty)
    points = [analysis.at(hz) for hz in at or analysis.usual_frequencies_hz()]
    warnings = [*analysis.warnings, *(point.warning for point in points if point.warning)]
    usable_to_hz = analysis.curve.usable_to_hz
    if plot:
        from station.reports.loss_charts import loss_chart
        from station.reports.saving import save_chart

        save_chart(loss_chart(analysis), plot)
    if as_json:
        print_json(
            {
                "method": analysis.method,
                "points": points,
                "usable_to_hz": usable_to_hz,
                "fit": asdict(analysis.curve.fit),
                "warnings": warnings,
            }
        )
        return
    print_table(
        ["Frequency", "Loss (dB/in)", "Uncertainty", "Effective permittivity"],
        [
            [
                format_frequency(point.frequency_hz),
                number(point.loss_db_per_in, "#.4g"),
                number(point.uncertainty_pct, ".1f", "%"),
                number(point.eps_eff, ".3f"),
            ]
            for point in points
        ],
    )
    print()
    usable = f"to {format_frequency(usable_to_hz)}" if usable_to_hz else "none"
    print_facts([("Method", analysis.method), ("Usable band", usable)])
    warn(warnings)
