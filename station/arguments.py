"""From the public functions' arguments to those of operations. A bad one is an `InputError`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from reprlib import repr as brief
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from station.checklist import Check, Checklist
from station.errors import InputError
from station.operations.inputs import FileLength, PathLike, Source, database_target
from station.units import FREQUENCY, IMPEDANCE, LENGTH, NUMBER, Dimension

if TYPE_CHECKING:
    from skrf import Network

    from station.analysis.measurement import FileSettings
    from station.lut.keys import Key

    Measured: TypeAlias = PathLike | Network
    Coupons: TypeAlias = Mapping[Any, str] | Iterable[tuple[Measured, str]]

T = TypeVar("T")


def optional(parse: Callable[[str], T], value: object) -> T | None:
    return None if value is None else parse(str(value))


def text(value: object) -> str | None:
    """A name. A serial or a lot is often a whole number."""
    if not isinstance(value, str | Integral | None):
        raise InputError(f"{brief(value)} is not a name. Give it as text.")
    return optional(str, value)


def positive(dimension: Dimension, value: object) -> float | None:
    return optional(dimension.parse_positive, value)


def choice(value: object, choices: Sequence[T]) -> T | None:
    named = {str(each): each for each in choices}
    if value is not None and str(value) not in named:
        raise InputError(f"{brief(value)} is not one of {', '.join(named)}.")
    return optional(named.__getitem__, value)


def count(value: object, most: int) -> int | None:
    if value is not None and str(value) not in map(str, range(1, most + 1)):
        raise InputError(f"{brief(value)} is not a whole number from 1 to {most}.")
    return optional(int, value)


def several(value: object) -> list[Any]:
    """One value may stand for a list of one."""
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return [] if value is None else [value]
    try:
        return list(value)
    except TypeError:
        return [value]


def frequencies(at: object) -> list[float]:
    return [FREQUENCY.parse_positive(str(each)) for each in several(at)]


def checks(accept: object) -> list[Check]:
    return [Check.to_accept(str(name)) for name in several(accept)]


def path(value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"a file's path is needed, not a {type(value).__name__}.")
    return Path(os.fsdecode(value))


def database(db: object) -> str:
    # A URL is not a path, which would lose one of its slashes.
    return database_target(db if isinstance(db, str | None) else path(db))


def source(file: object) -> Source:
    if isinstance(file, str | os.PathLike):
        return path(file)
    from skrf import Network

    from station.formats.networks import network_file

    if not isinstance(file, Network):
        raise InputError(f"a file's path or a skrf.Network is needed, not a {type(file).__name__}.")
    return network_file(file)


def coupons(given: object) -> list[FileLength]:
    pairs = several(given.items() if isinstance(given, Mapping) else given)
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise InputError(
            'give the coupons as a dictionary, like {"L3.s4p": "4 in"}, '
            'or as pairs, like [(network, "4 in")].'
        )
    return [FileLength(source(file), LENGTH.parse_not_negative(str(size))) for file, size in pairs]


def file_settings(thru: object, reference: object, unit: object, accept: object) -> FileSettings:
    from station.analysis.measurement import FileSettings
    from station.rf.networks.ports import Thru

    return FileSettings(
        optional(Thru.parse, thru),
        positive(IMPEDANCE, reference),
        optional(FREQUENCY.parse_unit, unit),
        Checklist(frozenset(checks(accept))),
    )


def key(
    prober: object,
    axes: object,
    dk: object = None,
    df: object = None,
    via_through: object = None,
    via_stub: object = None,
) -> Key | None:
    from station.lut.keys import Key

    axes = {} if axes is None else axes
    if not isinstance(axes, Mapping):
        raise InputError('give the axes as a dictionary, like {"pad_mil": 18}.')
    others = {str(name): NUMBER.parse(str(value)) for name, value in axes.items()}
    if prober is None:
        if others or any(value is not None for value in (df, via_through, via_stub)):
            raise InputError("a LUT key needs a prober or a connector.")
        return None
    through_m, stub_m = optional(LENGTH.parse, via_through), optional(LENGTH.parse, via_stub)
    return Key.from_si(
        str(prober), positive(NUMBER, dk), optional(NUMBER.parse, df), through_m, stub_m, others
    )
