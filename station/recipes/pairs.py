"""An assembly's pairs: their ports, their aggressors, and the files that hold them."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from station.errors import InputError
from station.names import some_of
from station.rf.networks.ports import Thru
from station.settings.model import Name, Settings, text_of

# A pair has four ports, and a Touchstone file is read with up to 64.
MOST_PAIRS = 16
Crosstalk = Literal["next", "fext"]
CROSSTALK: tuple[Crosstalk, ...] = ("next", "fext")


def _ports(text: str) -> Thru:
    thru = Thru.of_pair(text)
    if not all(0 < port <= 4 * MOST_PAIRS for path in thru.paths for port in path):
        raise InputError(f"'{text}' has a port outside 1 to {4 * MOST_PAIRS}.")
    return thru


class Pair(Settings):
    thru: Annotated[Thru, text_of(_ports)] | None = None
    pins: tuple[tuple[Name, Name], tuple[Name, Name]] | None = None
    """The names of each wire's near and far pin, as in `thru`."""
    receiver: Annotated[Literal["near", "far"], text_of(str.lower)] | None = None
    """The end at which its crosstalk counts. If it is not stated, the worse one does."""
    next: tuple[Name, ...] | None = None
    fext: tuple[Name, ...] | None = None
    """Of each kind that is not stated, every other pair is an aggressor."""

    @model_validator(mode="before")
    @classmethod
    def _ports_alone(cls, given: Any) -> Any:
        return {"thru": given} if isinstance(given, str) else given

    @property
    def ports(self) -> tuple[int, ...]:
        return tuple(port for path in self.thru.paths for port in path) if self.thru else ()

    def end_in_set(self, kind: Crosstalk) -> Literal["near", "far"]:
        """Return the end at which a set's files measure what this pair receives."""
        return self.receiver or ("near" if kind == "next" else "far")

    def check(self) -> None:
        for kind in CROSSTALK:
            if twice := _repeated(getattr(self, kind) or ()):
                raise InputError(f"`{kind}` has the aggressor {twice} twice.")


def _counted(given: Any) -> Any:
    """So many pairs are named as those are that are found."""
    if isinstance(given, dict) and given:
        return given
    if type(given) is int and 0 < given <= MOST_PAIRS:
        return {str(number + 1): {} for number in range(given)}
    raise ValueError(f"must be the number of pairs, from 1 to {MOST_PAIRS}, or a table of pairs")


Pairs = Annotated[dict[Name, Pair], BeforeValidator(_counted)]


class Roles(Settings):
    """How the four-ports of a set are named. A kind of crosstalk with no name is not measured."""

    thru: Name
    next: Name | None = None
    fext: Name | None = None
    next_once: Annotated[bool, Field(strict=True)] = False
    """Near-end crosstalk is the same both ways, so two pairs can share the first one's file."""

    def check(self) -> None:
        for kind in ("thru", *CROSSTALK):
            text = getattr(self, kind)
            known = ["{pair}", "{aggressor}"][: 1 if kind == "thru" else 2]
            if re.search(r"[{}/\\]", re.sub("|".join(map(re.escape, known)), "", text or "")):
                raise InputError(f"`{kind}` can hold {some_of(known)}, and no other brace or /.")


@dataclass(frozen=True)
class FilePath:
    """What one four-port of a set measures."""

    role: str
    kind: Literal["thru"] | Crosstalk
    pair: str
    aggressor: str | None = None


def crosstalk_in(metric: str) -> tuple[Crosstalk, ...]:
    """Return the kinds of aggressor that a metric counts."""
    return tuple(kind for kind in CROSSTALK if f"{kind}_" in metric or metric in ("icn", "com"))


def aggressors(pairs: Mapping[str, Pair], victim: str, kind: Crosstalk) -> tuple[str, ...]:
    named: tuple[str, ...] | None = getattr(pairs[victim], kind)
    return tuple(name for name in pairs if name != victim) if named is None else named


def at_one_end(one: Pair, other: Pair) -> bool:
    """Whether two pairs of a set receive their near-end crosstalk at the same end of the cable."""
    return one.end_in_set("next") == other.end_in_set("next")


def file_paths(pairs: Mapping[str, Pair], roles: Roles) -> Iterator[FilePath]:
    done: set[tuple[str, str]] = set()
    for name in pairs:
        yield FilePath(roles.thru.replace("{pair}", name), "thru", name)
        for kind in CROSSTALK:
            if text := getattr(roles, kind):
                for other in aggressors(pairs, name, kind):
                    if kind == "next" and roles.next_once:
                        if (other, name) in done and at_one_end(pairs[other], pairs[name]):
                            continue
                        done.add((name, other))
                    role = text.replace("{pair}", name).replace("{aggressor}", other)
                    yield FilePath(role, kind, name, other)


def _repeated(items: Any) -> Any:
    return next((item for item, count in Counter(items).items() if count > 1), None)


def check_pairs(pairs: Mapping[str, Pair], roles: Roles | None) -> None:
    for name, pair in pairs.items():
        if twice := _repeated(pair.ports):
            raise InputError(f"`pairs`: {name} has port {twice} twice.")
        for kind in CROSSTALK:
            if name in (getattr(pair, kind) or ()):
                raise InputError(f"`pairs`: {name} cannot be its own aggressor.")
    pins = (pin for pair in pairs.values() for wire in pair.pins or () for pin in wire)
    if twice := _repeated(pins):
        raise InputError(f"`pairs`: two pins are named {twice}. Add the plug, like P1.{twice}.")
    if roles:
        _check_set(pairs, roles)
    else:
        _check_one_file(pairs)


def _check_one_file(pairs: Mapping[str, Pair]) -> None:
    if 0 < len(lacking := [name for name, pair in pairs.items() if not pair.thru]) < len(pairs):
        raise InputError(f"`pairs`: {lacking[0]} has no ports. Give all pairs a `thru`, or none.")
    if twice := _repeated(port for pair in pairs.values() for port in pair.ports):
        owners = some_of(name for name, pair in pairs.items() if twice in pair.ports)
        raise InputError(f"`pairs`: port {twice} is used twice, by {owners}.")
    for number, (name, pair) in enumerate(pairs.items(), 1):
        if not pair.thru and (name != str(number) or pair.pins or pair.receiver):
            raise InputError(
                f"`pairs`: {name} needs its ports, like thru = '1-9,2-10'. Pairs that are found "
                "from the data are named 1, 2 and so on, and have no `pins` or `receiver`."
            )
        for other in (*(pair.next or ()), *(pair.fext or ())):
            if other not in pairs:
                raise InputError(
                    f"`pairs`: {name} has the aggressor {other}, which is not a pair. "
                    f"The pairs are {some_of(pairs, MOST_PAIRS)}."
                )


def _check_set(pairs: Mapping[str, Pair], roles: Roles) -> None:
    """An aggressor need not be a pair here: its file is all that is needed of it."""
    if not pairs:
        raise InputError("`roles` needs `pairs`, to know which files make a complete set.")
    for name, pair in pairs.items():
        if pair.thru:
            raise InputError(
                f"`pairs`: {name} has ports, but in a set each pair has its own file. Give the "
                "port order of all files as the structure's `thru`."
            )
        for kind in CROSSTALK:
            if getattr(pair, kind) and not getattr(roles, kind):
                raise InputError(f"`roles` needs `{kind}`, since {name} lists `{kind}` aggressors.")
    if twice := _repeated(path.role.casefold() for path in file_paths(pairs, roles)):
        raise InputError(
            f"`roles` gives two files the role {twice}. Use {{pair}} and {{aggressor}} to give "
            "each file its own."
        )
