"""A recipe version with its fixtures looked up: all that analysing its files needs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from station.db.database import Database
from station.db.recipes import get_recipe
from station.errors import InputError, about
from station.lut.lookup import Lookup, Table
from station.recipes.overrides import NO_OVERRIDES, Overrides
from station.recipes.recipe import Recipe, parse_recipe
from station.recipes.specs import not_held
from station.recipes.structure import Structure
from station.rf.networks.resample import SAME_FREQUENCY
from station.units import format_frequency


@dataclass(frozen=True, eq=False)
class Plan:
    recipe_id: int
    version: int
    recipe: Recipe
    lookups: dict[str, Lookup]
    problems: dict[str, str]
    """Why the LUT cannot serve a structure. The other structures go on."""
    overrides: Overrides = NO_OVERRIDES
    """Those of the command that is running."""

    def structure(self, name: str) -> Structure:
        return self.overrides.applied_to(self.recipe.structures[name])

    def lookup(self, structure: str) -> Lookup | None:
        if structure in self.problems:
            raise InputError(self.problems[structure])
        return self.lookups.get(structure)

    def cautions(self) -> list[str]:
        """Return what will not work as the recipe's author may expect."""
        found = [f"{name} cannot be ingested yet: {why}" for name, why in self.problems.items()]
        for name, structure in self.recipe.structures.items():
            if name not in self.problems:
                lookup = self.lookups.get(name)
                found += [f"{name} {text}" for text in _cautions(structure, lookup)]
        return found


def _cautions(structure: Structure, lookup: Lookup | None) -> Iterator[str]:
    if structure.only_impedance:
        if not (structure.length or structure.line):
            yield (
                "has no `length` and no `line`, so a trace that is broken part of the way along "
                "can go unnoticed."
            )
    elif structure.is_cable:
        yield from _of_cable(structure)
        limited = any(limit.metric in ("delay", "length") for limit in structure.limits)
        if not limited and not (structure.length and structure.velocity_factor):
            yield (
                "has no limit on `delay` or `length`, so a cable of the wrong length can go "
                "unnoticed. Add one, or state both `length` and `velocity_factor` for a warning."
            )
    elif structure.limits and not structure.needs_sweep and lookup is None:
        return
    elif lookup is None and len(structure.lengths_m) == 1:
        yield (
            "has one length and no LUT entry, so the fixture stays in its loss, and a coupon "
            "that is longer than stated goes unnoticed."
        )
    elif not structure.dk and not (lookup and lookup.fixture.eps_eff):
        yield "has no `dk`, so a coupon of the wrong length can go unnoticed."
    stop_hz = lookup.fixture.thru.stop_hz if lookup else math.inf
    if (highest_hz := structure.highest_limit_hz) > stop_hz * (1 + SAME_FREQUENCY):
        yield (
            f"has a limit at {format_frequency(highest_hz)}, but its LUT entry stops at "
            f"{format_frequency(stop_hz)}, so every test will be an `error`."
        )


def _of_cable(structure: Structure) -> Iterator[str]:
    if structure.kind == "assembly" and not structure.roles:
        if not structure.pairs:
            yield "has no `pairs`, so a file that lacks a whole pair can go unnoticed."
        if not any(pair.thru for pair in structure.pairs.values()):
            yield (
                "does not give its pairs' ports, so swapped, reversed and split pairs can go "
                "unnoticed. `station inspect` shows the ports of a good cable."
            )
    if structure.roles and not structure.thru:
        yield (
            "does not give its files' port order as `thru`, so reversed and split pairs can go "
            "unnoticed. `station inspect` shows the order of a good pair."
        )
    if (roles := structure.roles) and len(structure.pairs) > 1 and not (roles.next or roles.fext):
        yield "has no crosstalk files in `roles`, so a split pair can go unnoticed."
    if spec := structure.spec:
        for metric, lacking in not_held(structure.limits, spec).items():
            if not lacking:
                yield f"has a limit on {metric} that is looser than that of {spec.name}."
            elif metric != "com":
                yield f"is not an assembly, so the limit of {spec.name} on {metric} is not used."
            elif structure.com is None:
                yield (
                    f"does not use the limit of {spec.name} on COM, which takes seconds for each "
                    "pair. Write `com = true` to use it, or `com = false` to skip it."
                )


def _uses_table(structure: Structure) -> bool:
    return len(structure.lengths_m) < 2 and structure.method != "raw"


def make_plan(database: Database, recipe_name: str, overrides: Overrides = NO_OVERRIDES) -> Plan:
    with database.reading() as session:
        stored = get_recipe(session, recipe_name)
    with about(f"recipe {stored.name}"):
        recipe = parse_recipe(stored.source)
    return plan_for(database, recipe, stored.id, stored.version, overrides)


def plan_for(
    database: Database,
    recipe: Recipe,
    recipe_id: int,
    version: int,
    overrides: Overrides = NO_OVERRIDES,
) -> Plan:
    """A recipe that is not stored yet has the id 0, and serves only for a dry run."""
    table, lookups, problems = Table(database), {}, {}
    for name, structure in recipe.structures.items():
        if structure.key and _uses_table(structure):
            try:
                lookups[name] = table.look_up(structure.key)
            except InputError as error:
                problems[name] = str(error)
    return Plan(recipe_id, version, recipe, lookups, problems, overrides)
