"""`station lut simulate`."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Annotated, Any

import typer

from station.cli import options
from station.cli.lut.add import print_added
from station.units import FREQUENCY, IMPEDANCE, LENGTH, NUMBER, Dimension

INDUCTANCE = Dimension("an inductance with its unit (nH, pH)", "60 pH", {"nh": 1e-9, "ph": 1e-12})


def _values(of: Dimension) -> Callable[[str], list[float]]:
    return options.usage(lambda text: [of.parse_not_negative(v) for v in text.split(",") if text])


def _list(help: str) -> Any:
    return typer.Option(metavar="LIST", help=help, rich_help_panel="Grid")


def _part(of: Dimension, help: str) -> Any:
    return options.quantity(of=of, metavar="VALUE", help=help, rich_help_panel="Geometry")


def simulate(
    prober: Annotated[str, typer.Option(metavar="NAME", help="The name to give the entries.")],
    dk: Annotated[str, _list("Dk values.")] = "3,3.75,4.5",
    df: Annotated[str, _list("Df values.")] = "0.002,0.025",
    via_through: Annotated[
        str, _list("Via lengths, like 20mil,60mil. Without them, microstrip.")
    ] = "",
    via_stub: Annotated[str, _list("Stub lengths, like 0mil,15mil.")] = "",
    microstrip: Annotated[
        bool,
        typer.Option("--microstrip", help="Microstrip entries as well.", rich_help_panel="Grid"),
    ] = False,
    probe_length: Annotated[
        float | None, _part(LENGTH, "The length of the probe's line. Default: 30mm.")
    ] = None,
    probe_impedance: Annotated[
        float | None, _part(IMPEDANCE, "The impedance of one leg. Default: 50.5ohm.")
    ] = None,
    tip_inductance: Annotated[
        float | None, _part(INDUCTANCE, "The inductance of one tip. Default: 60pH.")
    ] = None,
    pad_diameter: Annotated[float | None, _part(LENGTH, "Default: 18mil.")] = None,
    pad_height: Annotated[
        float | None, _part(LENGTH, "The pad's height above its plane. Default: 8mil.")
    ] = None,
    via_diameter: Annotated[float | None, _part(LENGTH, "Default: 10mil.")] = None,
    antipad_diameter: Annotated[float | None, _part(LENGTH, "Default: 36mil.")] = None,
    stop: Annotated[
        float | None,
        options.quantity(
            of=FREQUENCY, metavar="FREQ", help="The highest frequency. Default: 20GHz."
        ),
    ] = None,
    points: Annotated[int, typer.Option(help="Frequencies per entry, from 20 to 20,000.")] = 100,
    single_ended: Annotated[
        bool, typer.Option("--single-ended", help="One leg, not a pair.")
    ] = False,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Fill the LUT from a circuit model of a probe, a pad and a via, marked as simulated.

    Example: `station lut simulate --prober mine --via-through 20mil,60mil --via-stub 0mil,15mil`
    """
    from station.operations.lut_adding import simulate_entries
    from station.simulate.coupon import Launch

    dks, dfs = _values(NUMBER)(dk), _values(NUMBER)(df)
    throughs, stubs = _values(LENGTH)(via_through), _values(LENGTH)(via_stub)
    if bool(throughs) != bool(stubs) or not dks or not dfs:
        raise typer.BadParameter(
            "give --dk and --df, and both or neither of --via-through and --via-stub."
        )
    vias = [None] * (microstrip or not throughs) + list(product(throughs, stubs))
    geometry = {
        "probe_length_m": probe_length,
        "probe_ohm": probe_impedance,
        "tip_inductance_h": tip_inductance,
        "pad_diameter_m": pad_diameter,
        "pad_height_m": pad_height,
        "via_diameter_m": via_diameter,
        "antipad_diameter_m": antipad_diameter,
    }
    launch = replace(Launch(), **{name: value for name, value in geometry.items() if value})
    with options.misuse():
        added = simulate_entries(
            db,
            prober,
            launch,
            dks,
            dfs,
            vias,
            stop_hz=stop or 20e9,
            points=points,
            differential=not single_ended,
        )
    print_added(added, as_json)
