"""Editing a recipe: its mistakes, what it would change, and saving it."""

from dataclasses import dataclass

from sqlalchemy import func, select

from station.actor import Role, require
from station.db import recipes
from station.db.database import Database
from station.db.models import Board, Lot, RecipeVersion, Test
from station.db.results import current
from station.errors import InputError
from station.formats.toml_text import TomlError
from station.ingest import reanalysis
from station.ingest.plan import make_plan, plan_for
from station.names import checked_reason
from station.operations.browsing import Records
from station.operations.inputs import RequestError
from station.operations.reanalysis import ChangedTest, KeptTest
from station.operations.recipes import AddedRecipe
from station.parallel import Progress, no_progress
from station.quality.loss_units import LossUnits
from station.recipes.recipe import parse_recipe, to_store
from station.settings.lines import lines_of
from station.settings.mistakes import Mistake, SettingsError

__all__ = ["Mistake"]

# A coupon takes some hundredths of a second, and somebody is waiting.
USUAL_TRIED, MOST_TRIED = 100, 2000


@dataclass(frozen=True)
class Trial:
    tried: int
    """The newest tests. `kept` are among them."""
    stored: int
    changed: tuple[ChangedTest, ...]
    kept: tuple[KeptTest, ...]
    warnings: tuple[str, ...]


def find_mistakes(source: str, name: str | None = None) -> list[Mistake]:
    """With `name`, the text must stay the recipe of that name."""
    try:
        recipe = parse_recipe(source)
    except SettingsError as error:
        return list(error.mistakes)
    except TomlError as error:
        return [Mistake(error.line, str(error).partition(f"line {error.line}, ")[2])]
    except InputError as error:
        return [Mistake(None, f"The recipe {error}")]
    if name not in (None, recipe.name):
        message = f"name: must stay {name}. For another product, make a new recipe."
        return [Mistake(lines_of(source)["name",], message)]
    return []


def try_recipe(
    records: Records, source: str, most: int = USUAL_TRIED, progress: Progress = no_progress
) -> Trial:
    """Judge a product's newest tests by a text that is not saved. Nothing is stored."""
    require(Role.ENGINEER)
    if not 0 < most <= MOST_TRIED:
        raise RequestError(f"try from 1 to {MOST_TRIED:,} tests, not {most}.")
    recipe, database = parse_recipe(source), records.database
    plan = plan_for(database, recipe, recipe_id=0, version=_next_version(records, recipe.name))
    tests: list[reanalysis.Stale] = []
    with database.reading() as session:
        for lot in reversed(records.lots.get(recipe.name, [])):
            query = reanalysis.TESTS.where(Board.lot_id == lot.id)
            query = query.order_by(Test.tested_at.desc(), Test.id.desc()).limit(most - len(tests))
            tests += map(reanalysis.as_stale, session.execute(query))
            if len(tests) == most:
                break
    done = reanalysis.reanalyze(database, plan, tests, dry_run=True)
    changed, kept, units = [], [], LossUnits(recipe)
    for one in progress(done, len(tests), recipe.name):
        if isinstance(one, reanalysis.Kept):
            kept.append(KeptTest.of(one.test, reason=one.reason))
        elif one.changed:
            before, after = one.test.verdict, one.verdict
            why = one.reason and units.reason(one.reason, one.test.subject.structure)
            changed.append(ChangedTest.of(one.test, before=before, after=after, reason=why))
    stored = len(tests) if len(tests) < most else _count(records, recipe.name)
    cautions = tuple(plan.cautions())
    return Trial(len(tests), stored, tuple(changed), tuple(kept), cautions)


def _next_version(records: Records, name: str) -> int:
    return 1 + max((v.version for v in records.versions.values() if v.name == name), default=0)


def _count(records: Records, name: str) -> int:
    with records.database.reading() as session:
        return session.scalar(current(func.count()).where(Lot.product == name)) or 0


def save_recipe(db: str, source: str, based_on: int | None, reason: str) -> AddedRecipe:
    """`based_on` is the version that was edited, or None for a new recipe."""
    require(Role.ENGINEER)
    source, remarks = to_store(source, None)
    reason, name = checked_reason(reason), parse_recipe(source).name
    with Database.open(db, "write") as database:
        with database.writing() as session:
            in_use = select(RecipeVersion.version).filter_by(name=name, retired_at=None)
            if (version := session.scalar(in_use)) != based_on:
                raise InputError(_conflict(name, version, based_on))
            stored, changed = recipes.add_recipe(session, name, source, reason)
        warnings = (*remarks, *make_plan(database, name).cautions())
    return AddedRecipe.of(stored, changed=changed, warnings=warnings)


def _conflict(name: str, version: int | None, based_on: int | None) -> str:
    if version is None:
        return f"there is no recipe {name} to change."
    if based_on is None:
        return f"there is a recipe {name} already. Edit that one, or choose another name."
    return (
        f"someone saved version {version} of {name} while you edited version {based_on}. Copy "
        "your changes, start again from the version in use, and paste them in."
    )


def outdated_lots(records: Records, name: str) -> list[str]:
    """Return the lots that have a result of an earlier version, the newest first."""
    newest = max((v.id for v in records.versions.values() if v.name == name), default=0)
    lots = records.lots.get(name, [])[::-1]
    tallies = records.tallies(lots)
    return [lot.name for lot in lots if (tallies[lot.id].oldest_recipe_id or newest) < newest]
