"""A recipe: how a product's files are named, its structures, and what a lot needs to ship."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from station.errors import InputError
from station.formats.toml_text import parse_toml
from station.recipes.patterns import ROLE, FilePattern
from station.recipes.specs import SpecCopy, SpecFinder
from station.recipes.structure import Decision, Structure
from station.settings.mistakes import SettingsError, mistakes_in
from station.settings.model import (
    Name,
    Settings,
    text_of,
)

# Far beyond a backplane's every layer, and small enough to refuse a wrong file at once.
MAX_RECIPE_CHARACTERS = 1_000_000


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise InputError(f"'{name}' is not a time zone. Write it like 'Asia/Taipei'.") from error


class Control(Settings):
    """How the product's lot means are charted."""

    baseline: tuple[Name, Name] | None = None
    """The first and the last of the lots that the limits are frozen on."""
    # Each further rule adds false alarms, and the EWMA finds the small shifts that they look for.
    rules: tuple[Annotated[int, Field(strict=True, ge=1, le=8)], ...] = (1, 3)
    ewma: bool = True


class ReleaseRules(Settings):
    """What a lot needs before it may ship."""

    require_plan: bool = False
    max_retests: Annotated[int, Field(strict=True, ge=0)] | None = None
    """How often a structure that did not pass may be tested again. An `error` is not counted."""
    allow: tuple[Annotated[Literal["marginal", "unjudged"], text_of(str.lower)], ...] = ()
    """The verdicts beside `pass` that need no decision."""


class Recipe(Settings):
    name: Name
    files: str | None = None
    timezone: Annotated[ZoneInfo, text_of(_zone)] | None = None
    decision: Decision = "simple"
    structures: dict[Name, Structure]
    control: Control = Control()
    release: ReleaseRules = ReleaseRules()
    specs: dict[str, SpecCopy] = Field(default_factory=dict)

    @field_validator("structures")
    @classmethod
    def _inherit_decision(
        cls, structures: dict[str, Structure], info: ValidationInfo
    ) -> dict[str, Structure]:
        return {
            name: one.model_copy(update={"decision": one.decision or info.data.get("decision")})
            for name, one in structures.items()
        }

    @cached_property
    def patterns(self) -> tuple[FilePattern, ...]:
        """Each distinct file pattern, with the structures that it names."""
        names: dict[str, list[str]] = {}
        for name, structure in self.structures.items():
            if text := structure.files or self.files:
                names.setdefault(text, []).append(name)
        return tuple(
            FilePattern(text, own, [r for name in own for r in self.structures[name].role_names])
            for text, own in names.items()
        )

    def clues(self, posix_path: str) -> dict[str, str]:
        """Return what a path says under the pattern that reads most of it."""
        return max((pattern.clues(posix_path) for pattern in self.patterns), key=len, default={})

    def check(self) -> None:
        if not self.structures:
            raise InputError("a recipe needs at least one [structures.NAME] table.")
        if len({name.casefold() for name in self.structures}) < len(self.structures):
            raise InputError("two structures' names differ only in case. Rename one of them.")
        for pattern in self.patterns:
            for name in pattern.structures:
                if len(self.structures[name].lengths) > 1 and "length" not in pattern.fields:
                    raise InputError(f"{name} has several lengths, so `files` needs {{length}}.")
                if self.structures[name].roles and ROLE not in pattern.fields:
                    raise InputError(f"{name} is a set of files, so `files` needs {{role}}.")
                if ROLE in pattern.fields and not self.structures[name].roles:
                    raise InputError(f"`files` has {{role}}, but {name} has no `roles`.")


def parse_recipe(source: str) -> Recipe:
    """No file is read: a specification is a built-in one, or has its copy in the text."""
    return _parse(source, None)[0]


def to_store(source: str, folder: Path | None) -> tuple[str, tuple[str, ...]]:
    """Return a recipe's text with a copy of each specification, and any warnings.

    Their files are relative to `folder`. A recipe that was sent from elsewhere has none.
    """
    finder = _parse(source, folder)[1]
    if copies := finder.new_copies():
        source += "\n" * (not source.endswith("\n")) + copies
    return source, tuple(finder.warnings())


def _parse(source: str, folder: Path | None) -> tuple[Recipe, SpecFinder]:
    if len(source) > MAX_RECIPE_CHARACTERS:
        raise InputError(f"has over {MAX_RECIPE_CHARACTERS:,} characters, which no recipe needs.")
    table = parse_toml(source)
    finder = SpecFinder(table.get("specs"), folder)
    try:
        return Recipe.model_validate(table, context=finder), finder
    except ValidationError as error:
        raise SettingsError(mistakes_in(source, error)) from error
