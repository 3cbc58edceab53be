"""Keeping the recipes that say how a product is judged."""

from dataclasses import dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from station.actor import Role, require
from station.db import recipes
from station.db.database import Database
from station.db.models import RecipeVersion
from station.errors import about
from station.operations.inputs import optional_reason

if TYPE_CHECKING:
    from station.formats.text import RawFile


@dataclass(frozen=True)
class StoredRecipe:
    name: str
    version: int
    created_at: datetime
    retired_at: datetime | None

    @classmethod
    def of(cls, row: RecipeVersion, **more: Any) -> Self:
        return cls(*(getattr(row, field.name) for field in fields(StoredRecipe)), **more)


@dataclass(frozen=True)
class AddedRecipe(StoredRecipe):
    changed: bool
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class RecipeSource(StoredRecipe):
    source: str


def add_recipe(
    db: str, file: "RawFile", reason: str | None = None, folder: Path | None = None
) -> AddedRecipe:
    """Store a recipe, as a new version if it has changed. A missing database is made.

    The files of its specifications are in `folder`. A service gives none, and so reads no file.
    """
    from station.formats.text import decode_names
    from station.ingest.plan import make_plan
    from station.recipes.recipe import parse_recipe, to_store

    require(Role.ENGINEER)
    reason = optional_reason(reason)
    with about(file.name):
        text = decode_names(file.content)
        source, remarks = to_store(text.text, folder)
        name = parse_recipe(source).name
    warnings = [f"{file.name}: {warning}" for warning in (*text.warnings, *remarks)]
    with Database.open(db, "create") as database:
        with database.writing() as session:
            stored, changed = recipes.add_recipe(session, name, source, reason)
        warnings += make_plan(database, name).cautions()
        with database.reading() as session:
            warnings += recipes.outdated_warnings(session, name)
    return AddedRecipe.of(stored, changed=changed, warnings=tuple(warnings))


def list_recipes(db: str, retired: bool = False) -> list[StoredRecipe]:
    with Database.open(db) as database, database.reading() as session:
        return list(map(StoredRecipe.of, recipes.list_recipes(session, retired)))


def show_recipe(db: str, name: str, version: int | None = None) -> RecipeSource:
    with Database.open(db) as database, database.reading() as session:
        stored = recipes.get_recipe(session, name, version)
    return RecipeSource.of(stored, source=stored.source)
