"""The specifications that a recipe names.

A stored recipe holds a copy of each in its own text. So it needs no file, and nothing can change
what a version judges by.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, InstanceOf, ValidationInfo

from station.errors import InputError, NotFoundError, about
from station.recipes.limits import Limit
from station.recipes.metrics import METRICS
from station.settings.model import Settings
from station.specs.library import find_spec
from station.specs.specification import Specification, parse_spec


class SpecCopy(Settings):
    text: str


@dataclass
class SpecFinder:
    """A copy in the recipe comes first. With no `folder`, no file is read."""

    copies: Any
    """The recipe's table `specs`, which has not been checked yet."""
    folder: Path | None = None
    used: dict[str, str] = field(default_factory=dict)

    def _copy(self, name: str) -> str | None:
        with suppress(KeyError, TypeError):
            return str(self.copies[name]["text"])
        return None

    def _original(self, name: str) -> str:
        try:
            return find_spec(name, self.folder).text.replace("\r\n", "\n")
        except NotFoundError as error:
            if self.folder:
                raise
            raise InputError(
                f"{error} A file is read only by `station recipe add`. Here, put its text in the "
                f"recipe: under [specs.{_quoted(name)}], as text = '''...'''."
            ) from error

    def find(self, name: str) -> Specification:
        self.used[name] = self._copy(name) or self._original(name)
        with about(name):
            return parse_spec(self.used[name])

    def new_copies(self) -> str:
        """Return the tables that the recipe still lacks."""
        return "".join(
            "\n# A copy, made when the recipe was added. Delete it to take a newer one.\n"
            f"[specs.{_quoted(name)}]\ntext = {_as_toml(text)}\n"
            for name, text in self.used.items()
            if not self._copy(name)
        )

    def warnings(self) -> Iterator[str]:
        for name, text in self.used.items():
            with suppress(InputError):
                if self._original(name) != text:
                    yield (
                        f"{name} differs from its copy in the recipe, and the copy is used. To "
                        f"replace the copy, delete the table [specs.{_quoted(name)}]."
                    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _as_toml(text: str) -> str:
    return _quoted(text) if "'''" in text else f"'''\n{text}'''"


def _found(name: object, info: ValidationInfo) -> Specification:
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise ValueError("must be the name of a specification, or its file, in quotes")
    try:
        return (info.context or SpecFinder({})).find(name)
    except InputError as error:
        raise ValueError(str(error)) from error


Spec = Annotated[InstanceOf[Specification], BeforeValidator(_found)]


def _limits_of(spec: Specification) -> list[Limit]:
    return [
        Limit.model_construct(metric=one.metric, at=one.at, min=one.min, max=one.max, line=one.line)
        for one in spec.limits
    ]


def joined(own: Sequence[Limit], spec: Specification, kind: str, com: bool) -> tuple[Limit, ...]:
    """Where both limit one thing, the recipe's bound or mask stands in place of the other."""
    theirs = {
        limit.wanted: limit
        for limit in _limits_of(spec)
        if kind in METRICS[limit.metric].structures and (com or limit.metric != "com")
    }
    limits = []
    for limit in own:
        other = theirs.pop(limit.wanted, None)
        if other and not limit.masked and limit.nominal is None:
            values = {name: getattr(limit, name) for name in Limit.model_fields}
            bounds = {"min": limit.min or other.min, "max": limit.max or other.max}
            limits.append(Limit.model_construct(None, **values | bounds))
        else:
            limits.append(limit)
    return (*limits, *theirs.values())


def not_held(limits: Sequence[Limit], spec: Specification) -> dict[str, bool]:
    """Return the metrics in which a pass does not meet the specification: True if not limited."""
    own = {limit.wanted: limit for limit in limits}
    return {
        limit.metric: limit.wanted not in own
        for limit in _limits_of(spec)
        if limit.wanted not in own or _looser(own[limit.wanted], limit)
    }


def _looser(own: Limit, other: Limit) -> bool:
    if not own.masked:
        bounds = ((own.lower, other.lower, -1), (own.upper, other.upper, 1))
        return any(b is not None and (a is None or sign * (a - b) > 0) for a, b, sign in bounds)
    mine, theirs = own.limit_mask, other.limit_mask
    hz = np.union1d(mine.outline()[0], theirs.outline()[0])
    hz = hz[~np.isnan(theirs.at(hz))]
    room_db = (theirs.at(hz) - mine.at(hz)) * (1 if mine.bound == "max" else -1)
    return not (room_db >= 0).all()
