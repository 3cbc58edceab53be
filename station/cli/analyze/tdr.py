"""`station analyze tdr`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from station.cli import options
from station.cli.output import number, print_facts, print_json, print_remarks, print_table
from station.rf.tdr import MOST_CLUSTERS
from station.units import LENGTH, TIME, format_time

if TYPE_CHECKING:
    from station.operations.tdr import TdrReport

_SWEEPS: dict[str, Any] = {"rich_help_panel": "Sweeps"}
_WAVEFORMS: dict[str, Any] = {"rich_help_panel": "Waveforms"}
_ENDS = {
    "through": "from the through delay",
    "open": "ends in an open",
    "short": "ends in a short",
    "echo": "to its last echo",
    "stated": "as stated",
    "none": "no end seen",
}


def _print(report: "TdrReport") -> None:
    zone, line = report.zone, report.line
    if line is None or report.rise_time_s is None:
        print_table(
            ["Round trip (ns)", "Reflection", "Kind"],
            [[f"{e.time_s * 1e9:.3f}", f"{e.magnitude:.3f}", e.kind] for e in report.echoes],
        )
        return
    facts = [("Impedance", number(report.impedance_ohm, ".2f", "ohm"))]
    if zone:
        facts.append(("Lowest, highest", f"{zone.min_ohm:.2f}, {zone.max_ohm:.2f} ohm"))
        facts.append(("Uniform", "yes" if report.uniform else "no"))
        facts.append(("Zone", f"{format_time(zone.start_s)} to {format_time(zone.stop_s)}"))
    span = f"{format_time(line.start_s)} to {format_time(line.stop_s)}"
    facts.append(("Line", f"{span}, {_ENDS[line.end]}"))
    facts.append(("Rise time", format_time(report.rise_time_s)))
    if report.mode:
        facts.append(("Mode", report.mode))
    if report.clusters:
        facts.append(("Clusters", str(report.clusters)))
    print_facts(facts)
    print()
    others = [row for row in report.sensitivity if row.clusters != report.clusters]
    print_table(
        ["From (ns)", "To (ns)", "Impedance (ohm)", *(f"k = {row.clusters}" for row in others)],
        [
            [
                f"{segment.start_s * 1e9:.3f}",
                f"{segment.stop_s * 1e9:.3f}",
                f"{segment.impedance_ohm:.1f}",
                *(number(row.segments_ohm[index], ".1f") for row in others),
            ]
            for index, segment in enumerate(report.segments)
        ],
    )


def tdr(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A sweep, or a scope's waveform.")],
    rise_time: Annotated[
        float | None,
        options.quantity(of=TIME, metavar="TIME", help="The rise time, 10 to 90 %, like 35ps."),
    ] = None,
    zone: Annotated[
        str | None,
        typer.Option(
            metavar="FROM-TO", help="The part of the line to measure, in per cent. Default: 30-70."
        ),
    ] = None,
    line: Annotated[
        str | None,
        typer.Option(
            metavar="START:STOP",
            help="The line's ends as round trips, like 0.2ns:2.4ns. By default, they are found.",
        ),
    ] = None,
    length: Annotated[
        float | None,
        options.quantity(
            "--length",
            of=LENGTH,
            metavar="LENGTH",
            help="The line's length, like 4in. It helps to find where the line starts.",
        ),
    ] = None,
    fixture_delay: Annotated[
        float | None,
        options.quantity(
            of=TIME,
            metavar="TIME",
            zero=True,
            help="The one-way delay of both launches back to back.",
        ),
    ] = None,
    kmeans: Annotated[
        bool, typer.Option("--kmeans", help="Reduce the trace to a few levels before peeling.")
    ] = False,
    clusters: Annotated[
        int | None,
        typer.Option(
            min=1, max=MOST_CLUSTERS, metavar="K", help="The number of levels. Implies --kmeans."
        ),
    ] = None,
    port: Annotated[
        int, typer.Option(min=1, max=4, help="The port from which the line is seen.", **_SWEEPS)
    ] = 1,
    mode: Annotated[
        Literal["single", "differential", "common"] | None,
        typer.Option(help="The mode to analyse. Default for four ports: differential.", **_SWEEPS),
    ] = None,
    thru: options.PortOrder = None,
    reference: options.Reference = None,
    frequency_unit: options.FrequencyUnit = None,
    accept: options.Accept = None,
    stimulus: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A waveform of the same channel into a matched load.", **_WAVEFORMS
        ),
    ] = None,
    column: Annotated[
        str | None,
        typer.Option(metavar="TITLE", help="The title of the column to read.", **_WAVEFORMS),
    ] = None,
    quantity: Annotated[
        Literal["ohm", "rho", "volt"] | None,
        typer.Option(help="What the values are, if the header does not say.", **_WAVEFORMS),
    ] = None,
    time_unit: Annotated[
        Literal["s", "ms", "us", "ns", "ps"] | None,
        typer.Option(help="The unit of the times, if the header does not say.", **_WAVEFORMS),
    ] = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Report a line's impedance, and its profile with the multiple echoes removed (peeled).

    Times are round trips from the instrument's reference plane.

    Example: `station analyze tdr coupon.s4p --rise-time 35ps --plot profile.png`
    """
    from station.analysis.tdr import TdrSettings
    from station.formats.waveforms import Columns
    from station.operations.tdr import analyze_tdr
    from station.rf.tdr.impedance import Zone
    from station.rf.tdr.line_ends import parse_ends

    settings = TdrSettings(
        rise_time_s=rise_time,
        zone=options.usage(Zone.parse)(zone),
        fixture_delay_s=fixture_delay,
        line_s=options.usage(parse_ends)(line),
        length_m=length,
        kmeans=kmeans,
        clusters=clusters,
        port=port,
        mode=mode,
        file=options.file_settings(thru, reference, frequency_unit, accept),
        columns=Columns(column, quantity, TIME.factors[time_unit] if time_unit else None),
    )
    report = analyze_tdr(file, settings, stimulus)
    if plot:
        from station.reports.saving import save_chart
        from station.reports.tdr_charts import profile_chart

        save_chart(profile_chart(report.analysis), plot, [file, stimulus] if stimulus else [file])
    if as_json:
        print_json(report)
    else:
        _print(report)
        print_remarks(report)
