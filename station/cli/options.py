"""Arguments and options that several commands share."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from station.checklist import ACCEPTABLE, Check, Checklist
from station.errors import InputError
from station.operations.inputs import DEFAULT_DATABASE, FileLength, RequestError, database_target
from station.units import FREQUENCY, IMPEDANCE, LENGTH, NUMBER, Dimension

if TYPE_CHECKING:
    from station.analysis.measurement import FileSettings
    from station.lut.keys import Key

T = TypeVar("T")
FAILED_BOARD = 3


def usage(parse: Callable[[str], T]) -> Callable[[Any], T]:
    """Make a parser's refusal a usage error. Typer passes defaults through it too."""

    def parser(text: Any) -> T:
        try:
            return parse(text) if isinstance(text, str) else text
        except InputError as error:
            raise typer.BadParameter(str(error)) from error

    return parser


@contextmanager
def misuse() -> Iterator[None]:
    """Make an operation's refusal of the request itself a usage error."""
    try:
        yield
    except RequestError as error:
        raise typer.BadParameter(str(error)) from error


def quantity(
    *flags: str, of: Dimension, metavar: str, help: str, zero: bool = False, **more: Any
) -> Any:
    """An option whose value carries its unit and is positive, or zero too if `zero`."""
    parse = of.parse_not_negative if zero else of.parse_positive
    return typer.Option(*flags, parser=usage(parse), metavar=metavar, help=help, **more)


def exit_by_verdicts(verdicts: Collection[str], fail_on_verdict: bool, require_pass: bool) -> None:
    if (fail_on_verdict and "fail" in verdicts) or (require_pass and set(verdicts) != {"pass"}):
        raise typer.Exit(FAILED_BOARD)


def _database(context: typer.Context, value: str | None) -> str:
    before_command = context.find_root().params.get("db")
    return database_target(value or before_command)


def _file_length(text: str) -> FileLength:
    path, equals, length = text.rpartition("=")
    if not equals or not path:
        raise InputError(f"'{text}' has no length. Write it like '{text}=4in'.")
    return FileLength(Path(path), LENGTH.parse_not_negative(length))


def _some_length(files: list[FileLength]) -> list[FileLength]:
    if not any(file.length_m for file in files):
        raise typer.BadParameter("at least one coupon must be longer than zero.")
    return files


DB_HELP = f"A file path or SQLAlchemy URL. The default is $STATION_DB, or else {DEFAULT_DATABASE}."
Database = Annotated[
    str, typer.Option("--db", callback=_database, metavar="DB", help=DB_HELP, show_default=False)
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on stdout.")]
Reason = Annotated[str | None, typer.Option(metavar="TEXT", help="Why, for the audit trail.")]
FailOnVerdict = Annotated[
    bool, typer.Option("--fail-on-verdict", help=f"Exit with {FAILED_BOARD} if a verdict is fail.")
]
RequirePass = Annotated[
    bool,
    typer.Option(
        "--require-pass",
        help=f"Exit with {FAILED_BOARD} unless there is a test, every verdict is pass, and nothing "
        "holds these boards.",
    ),
]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the curves: .png, .svg, .pdf or .html.")
]
Coupons = Annotated[
    list[FileLength],
    typer.Argument(
        callback=_some_length,
        parser=usage(_file_length),
        metavar="FILE=LENGTH",
        help="Each coupon's file and its length between the launches, like L3.s4p=4in.",
    ),
]
At = Annotated[
    list[float] | None,
    quantity("--at", of=FREQUENCY, metavar="FREQ", help="A frequency to report. May be repeated."),
]
PortOrder = Annotated[
    str | None,
    typer.Option(
        "--thru",
        metavar="PATHS",
        help="The port order, if the one found from the data is wrong. Give a four-port's through "
        "paths, like 1-3,2-4. Give mixed for mixed-mode data, or pair for two ports on one end of "
        "a pair.",
    ),
]
Reference = Annotated[
    float | None,
    quantity(
        "--reference",
        of=IMPEDANCE,
        metavar="OHMS",
        help="The reference impedance, differential for a four-port, like 85ohm.",
    ),
]
FrequencyUnit = Annotated[
    float | None,
    typer.Option(
        "--frequency-unit",
        parser=usage(FREQUENCY.parse_unit),
        metavar="UNIT",
        help="Hz, kHz, MHz or GHz. Use it if the unit in a file's header is wrong.",
    ),
]
Accept = Annotated[
    list[Check] | None,
    typer.Option(
        "--accept",
        parser=usage(Check.to_accept),
        metavar="CHECK",
        help=f"Go on even if this check fails: {', '.join(ACCEPTABLE)}. May be repeated.",
    ),
]
TestedAt = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="When the test was made. By default, the file's own date."),
]

_KEY: dict[str, Any] = {"rich_help_panel": "LUT key"}
Prober = Annotated[
    str | None,
    typer.Option(
        "--prober",
        "--connector",
        metavar="NAME",
        help="The type of probe or connector.",
        **_KEY,
    ),
]
Dk = Annotated[
    float | None, quantity("--dk", of=NUMBER, metavar="DK", help="The laminate's Dk.", **_KEY)
]
Df = Annotated[
    float | None,
    quantity("--df", of=NUMBER, metavar="DF", help="The laminate's Df.", zero=True, **_KEY),
]
ViaThrough = Annotated[
    float | None,
    quantity(
        "--via-through",
        of=LENGTH,
        metavar="LENGTH",
        help="The via's length to the layer, like 20mil.",
        zero=True,
        **_KEY,
    ),
]
ViaStub = Annotated[
    float | None,
    quantity(
        "--via-stub",
        of=LENGTH,
        metavar="LENGTH",
        help="The via's stub, like 12mil.",
        zero=True,
        **_KEY,
    ),
]
Axis = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=NUMBER", help="An axis of your own, like pad_mil=18.", **_KEY),
]


def key(
    prober: str | None,
    dk: float | None,
    df: float | None,
    via_through_m: float | None,
    via_stub_m: float | None,
    axes: list[str] | None,
) -> "Key | None":
    if prober is None:
        if axes or any(value is not None for value in (df, via_through_m, via_stub_m)):
            raise typer.BadParameter("a LUT key needs --prober.")
        return None
    from station.lut.keys import Key

    try:
        pairs = (axis.partition("=") for axis in axes or ())
        others = {name.strip(): NUMBER.parse(value) for name, _, value in pairs}
        return Key.from_si(prober, dk, df, via_through_m, via_stub_m, others)
    except InputError as error:
        raise typer.BadParameter(str(error)) from error


def needed(key: "Key | None") -> "Key":
    if key is None:
        raise typer.BadParameter("name the probe or connector with --prober.")
    return key


def file_settings(
    thru: str | None, reference_ohm: float | None, unit_hz: float | None, accept: list[Check] | None
) -> "FileSettings":
    from station.analysis.measurement import FileSettings
    from station.rf.networks.ports import Thru

    return FileSettings(
        usage(Thru.parse)(thru), reference_ohm, unit_hz, Checklist(frozenset(accept or ()))
    )
