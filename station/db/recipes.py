"""Recipes in the database. A version never changes: a new one retires it."""

from hashlib import sha256

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from station.db import audit
from station.db.models import RecipeVersion, now
from station.db.results import Filter, current
from station.errors import NotFoundError
from station.names import counted


def add_recipe(
    session: Session, name: str, source: str, reason: str | None = None
) -> tuple[RecipeVersion, bool]:
    """Return the version in use, and whether it is new."""
    old = _active(session, name)
    if old and old.source == source:
        return old, False
    if old:
        old.retired_at = now()
        session.flush()
    version = RecipeVersion(name=name, version=old.version + 1 if old else 1, source=source)
    session.add(version)
    session.flush()
    audit.append(
        session,
        audit.RECIPE_ADD,
        f"Added version {version.version} of recipe {name}.",
        product=name,
        reason=reason,
        details={
            "recipe_id": version.id,
            "version": version.version,
            "source_sha256": sha256(source.encode()).hexdigest(),
        },
    )
    return version, True


def outdated_warning(count: int, product: str, version: int) -> str:
    return (
        f"{counted(count, 'test was', 'tests were')} judged by version {version} of {product}, "
        "which has been replaced. Run `station reanalyze` to judge by the new version."
    )


def outdated_warnings(session: Session, name: str, lot: str | None = None) -> tuple[str, ...]:
    """Warn of each retired version that a product's verdicts still come from."""
    query = current(RecipeVersion.version, func.count().label("tests")).join(RecipeVersion)
    query = query.where(*Filter(name, lot).conditions(), RecipeVersion.retired_at.is_not(None))
    query = query.group_by(RecipeVersion.version).order_by(RecipeVersion.version)
    return tuple(outdated_warning(row.tests, name, row.version) for row in session.execute(query))


def _active(session: Session, name: str) -> RecipeVersion | None:
    return session.scalar(
        select(RecipeVersion).where(RecipeVersion.name == name, RecipeVersion.retired_at.is_(None))
    )


def list_recipes(session: Session, retired: bool = False) -> list[RecipeVersion]:
    query = select(RecipeVersion).order_by(RecipeVersion.name, RecipeVersion.version)
    return list(
        session.scalars(query if retired else query.where(RecipeVersion.retired_at.is_(None)))
    )


def get_recipe(session: Session, name: str, version: int | None = None) -> RecipeVersion:
    recipes = list_recipes(session, retired=version is not None)
    for recipe in recipes:
        if recipe.name == name and version in (None, recipe.version):
            return recipe
    if versions := [recipe.version for recipe in recipes if recipe.name == name]:
        raise NotFoundError(
            f"recipe {name} has no version {version}. Its newest version is {max(versions)}."
        )
    known = ", ".join(dict.fromkeys(recipe.name for recipe in recipes)) or "none"
    raise NotFoundError(
        f"there is no recipe {name} (there are: {known}). Add one with `station recipe add`."
    )
