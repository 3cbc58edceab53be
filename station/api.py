"""The public functions. They import what they need when called, to keep start-up quick."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from station.checklist import Check, Checklist
from station.errors import InputError
from station.operations.inputs import PathLike, database_target
from station.units import FREQUENCY, IMPEDANCE, LENGTH, NUMBER

if TYPE_CHECKING:
    from station.analysis.loss import LossPoint
    from station.db.results import Result

T = TypeVar("T")


@dataclass(frozen=True)
class LossReport:
    method: str
    points: "tuple[LossPoint, ...]"
    usable_to_hz: float | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()
    accepted: tuple[str, ...] = ()


def _parsed(parse: Callable[[str], T], value: object) -> T | None:
    return None if value is None else parse(str(value))


def analyze_loss(
    coupons: Mapping[str, str] | Mapping[Path, str],
    *,
    at: Sequence[str] = (),
    prober: str | None = None,
    dk: float | None = None,
    df: float | None = None,
    via_through: str | None = None,
    via_stub: str | None = None,
    axes: Mapping[str, float] | None = None,
    thru: str | None = None,
    reference: str | None = None,
    db: PathLike | None = None,
    frequency_unit: str | None = None,
    accept: Sequence[str] = (),
) -> LossReport:
    """Return what `station analyze loss` reports for coupons given as {file: length}.

    Lengths and frequencies carry their units: `{"L3.s4p": "4 in"}`, `at=["8 GHz"]`.
    """
    from station.analysis.loss import Coupon
    from station.analysis.measurement import FileSettings, checked_two_port, read_measurement
    from station.formats.text import RawFile
    from station.lut.by_key import loss_by_key
    from station.lut.keys import Key
    from station.rf.networks.ports import Thru

    if not isinstance(coupons, Mapping):
        raise InputError('give the coupons as a dictionary, like {"L3.s4p": "4 in"}.')
    frequencies_hz = [
        FREQUENCY.parse_positive(str(hz))
        for hz in ([at] if isinstance(at, str | float | int) else at or ())
    ]
    dk, key = _parsed(NUMBER.parse_positive, dk), None
    df, through_m, stub_m = (
        _parsed(NUMBER.parse, df),
        _parsed(LENGTH.parse, via_through),
        _parsed(LENGTH.parse, via_stub),
    )
    if prober is not None:
        others = {name: NUMBER.parse(str(value)) for name, value in (axes or {}).items()}
        key = Key.from_si(prober, dk, df, through_m, stub_m, others)
    elif axes or (df, through_m, stub_m) != (None, None, None):
        raise InputError("a table key needs a prober.")
    names = [accept] if isinstance(accept, str) else accept or ()
    settings = FileSettings(
        _parsed(Thru.parse, thru),
        _parsed(IMPEDANCE.parse_positive, reference),
        _parsed(FREQUENCY.parse_unit, frequency_unit),
        Checklist(frozenset(Check.to_accept(str(name)) for name in names)),
    )
    measured = [
        Coupon(
            checked_two_port(read_measurement(RawFile.read(Path(path)), settings)),
            LENGTH.parse_not_negative(str(length)),
        )
        for path, length in coupons.items()
    ]
    if not any(coupon.length_m for coupon in measured):
        raise InputError("give at least one coupon that is longer than zero.")
    analysis = loss_by_key(measured, database_target(db), key, dk).analysis
    points = analysis.points(frequencies_hz)
    usable_to_hz = analysis.curve.usable_to_hz
    remarks = settings.checklist.remarks(analysis.warnings_with(points))
    return LossReport(analysis.method, points, usable_to_hz, **vars(remarks))


def read_results(
    *, lot: str | None = None, product: str | None = None, db: PathLike | None = None
) -> "Iterator[Result]":
    """Yield the latest test of each structure, as `station results` lists them."""
    from station.db.database import Database
    from station.db.results import Filter, find_results

    with Database.open(database_target(db)) as database, database.reading() as session:
        yield from find_results(session, Filter(product=product, lot=lot))
