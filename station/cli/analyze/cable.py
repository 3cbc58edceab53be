"""`station analyze cable`."""

from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from station.cli import options
from station.cli.output import number, print_facts, print_json, print_remarks, print_table, say
from station.errors import InputError
from station.units import LENGTH, VELOCITY_FACTOR, format_frequency

if TYPE_CHECKING:
    from station.lut.keys import Key
    from station.operations.cables import CableReport
    from station.rf.faults import Fault

Method = Literal["auto", "symmetric", "gated", "a1", "frobenius", "normalized", "ieee370"]


def _velocity_factor(text: str) -> float:
    value = VELOCITY_FACTOR.parse_positive(text)
    if value > 1:
        raise InputError(f"'{text}' is faster than light. Write a fraction, like '0.66'.")
    return value


Length = Annotated[
    float | None,
    options.quantity("--length", of=LENGTH, metavar="LENGTH", help="The cable's length, like 3m."),
]
VelocityFactor = Annotated[
    float | None,
    typer.Option(
        parser=options.usage(_velocity_factor),
        metavar="V",
        help="The speed in the cable, as a fraction of the speed of light, like 0.66.",
    ),
]
ConnectorFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A sweep of two connectors back to back, to remove."),
]
Split = Annotated[Method, typer.Option(help="How the connector pair is split in two.")]
FaultWidth = Annotated[
    float | None,
    options.quantity(
        of=LENGTH,
        metavar="LENGTH",
        help="A soft fault's width, if known. Its severity follows from it.",
    ),
]
FAULT_COLUMNS = ("Fault", "Position", "Extent", "Round trip", "Size")


def connector_of(
    name: str | None, axis: list[str] | None, file: Path | None
) -> "Key | Path | None":
    if name and file:
        raise typer.BadParameter("give --connector or --connector-file, and not both.")
    return options.key(name, None, None, None, None, axis) or file


def cable(
    file: Annotated[Path, typer.Argument(help="A one-, two- or four-port sweep of the cable.")],
    length: Length = None,
    velocity_factor: VelocityFactor = None,
    connector: options.Prober = None,
    axis: options.Axis = None,
    connector_file: ConnectorFile = None,
    bisection: Split = "auto",
    fault_width: FaultWidth = None,
    at: options.At = None,
    thru: options.PortOrder = None,
    reference: options.Reference = None,
    frequency_unit: options.FrequencyUnit = None,
    accept: options.Accept = None,
    plot: options.Plot = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Report the position and size of a cable's faults, and its loss, delay and skew.

    Without --length or --velocity-factor, a fault has a round trip and no position.

    Example: `station analyze cable cable.s4p --length 3m --connector sas-hd`
    """
    from station.operations.cables import analyze_cable

    settings = options.file_settings(thru, reference, frequency_unit, accept)
    pair = connector_of(connector, axis, connector_file)
    report = analyze_cable(
        db, file, settings, at or (), pair, length, velocity_factor, bisection, fault_width
    )
    if plot:
        from station.reports.cable_charts import cable_chart
        from station.reports.saving import save_chart

        files = [file, connector_file] if connector_file else [file]
        save_chart(cable_chart(report.analysis), plot, files)
    if as_json:
        print_json(report)
    else:
        _print(report)
        print_remarks(report)


def _size(fault: "Fault") -> str:
    parts = [f"{fault.leg} leg"] if fault.leg else []
    for value, form in (
        (fault.resistance_ohm, "{:.4g} ohm in series"),
        (fault.leakage_ohm, "{:.4g} ohm across"),
        (fault.step_ohm, "{:+.3g} ohm"),
        (fault.gamma_over_fc_ps, "Γ0/fc {:+.3g} ps"),
        (fault.gamma0, "Γ0 {:+.3g}"),
    ):
        if value is not None:
            parts.append(form.format(value))
    if fault.fc_hz:
        parts.append(f"fc {fault.fc_hz / 1e9:.3g} GHz")
    if fault.gamma0_range:
        parts.append("Γ0 {:+.2g} to {:+.2g}, depending on its width".format(*fault.gamma0_range))
    return ", ".join(parts)


def _extent(fault: "Fault") -> str:
    if fault.extent_m is None and fault.extent_s:
        return number(fault.extent_s * 1e9, ".3f", "ns")
    return number(fault.extent_m, ".3f", "m")


def fault_row(fault: "Fault") -> list[str]:
    position, round_trip = number(fault.position_m, ".3f", "m"), fault.round_trip_s * 1e9
    return [fault.kind, position, _extent(fault), f"{round_trip:.3f} ns", _size(fault)]


def _print(report: "CableReport") -> None:
    if report.faults:
        print_table(FAULT_COLUMNS, map(fault_row, report.faults))
    else:
        unseen = "No break found. Smaller faults could not be seen."
        say("No fault found." if report.searched else unseen)
    print()
    facts = []
    if seen := report.smallest_detectable:
        span = f"round trips of {seen.start_s * 1e9:.3g} to {seen.stop_s * 1e9:.3g} ns"
        if report.examined_m:
            span = "{:.3f} to {:.3f} m".format(*report.examined_m)
        smallest = f"{seen.resistance_ohm:.2g} ohm, or Γ0/fc of {seen.gamma_over_fc_ps:.2g} ps"
        facts += [("Examined", span), ("Smallest visible", smallest)]
    else:
        facts.append(("Examined", "only for opens, shorts and very large faults"))
    if report.far_end:
        facts.append(("Far end", report.far_end))
    for label, value, scale, unit in (
        ("Delay", report.delay_s, 1e9, "ns"),
        ("Skew", report.skew_s, 1e12, "ps"),
        ("Length", report.length_m, 1, "m"),
        ("Velocity factor", report.velocity_factor, 1, ""),
    ):
        if value is not None:
            facts.append((label, number(value * scale, ".4g", unit)))
    if report.bisection:
        facts.append(("Bisection", report.bisection))
    print_facts(facts)
    if report.points:
        print()
        print_table(
            ["Frequency", "Insertion loss", "Return loss", "Mode conversion", "Deviation"],
            [
                [format_frequency(hz), *(number(db, ".2f", "dB") for db in levels)]
                for hz, *levels in map(astuple, report.points)
            ],
        )
