"""A few boards of a lot, by the lot's own rule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from station.db.models import Board, Lot
from station.errors import InputError
from station.names import checked_name
from station.quality.bench.activity import boards_tested
from station.quality.loss_units import LossUnits
from station.quality.release.boards import boards_of
from station.quality.release.evidence import (
    PLAN,
    Evidence,
    Part,
    Tested,
    read_evidence,
    spellings_of,
)
from station.quality.release.gate import gate_holds
from station.quality.release.holds import Hold, Kind
from station.quality.release.plans import plan_of
from station.quality.release.refusals import open_refusals
from station.recipes.recipe import Recipe

# Another test of the structure can lift these.
_RETEST = (
    *(Kind.FAIL, Kind.MARGINAL, Kind.ERROR, Kind.CLOCK, Kind.REWORK),
    *(Kind.PROBER, Kind.WITHDRAWN, Kind.SPELLING, Kind.REFUSED),
)


@dataclass(frozen=True)
class BenchBoard:
    product: str
    lot: str
    serial: str
    results: dict[str, Tested]
    """By structure. Their reasons are in the units of the recipe's limits."""
    untested: tuple[str, ...]
    holds: tuple[Hold, ...]
    """All that `--require-pass` would find."""


@dataclass(frozen=True)
class Admitted:
    recipe: Recipe
    lot: str
    serial: str
    wanted: list[str]
    warning: str | None


def _spellings(session: Session, product: str, lot: str) -> list[str]:
    return sorted(spellings_of(session, product, lot, PLAN))


def read_part(session: Session, product: str, lot: str, serials: Sequence[str]) -> Evidence:
    spellings = sorted({lot, *_spellings(session, product, lot)})
    part = read_evidence(session, product, lot, Part(spellings, serials))
    refusals, _ = open_refusals(session, part.newest.recipe, lot, serials, None)
    return replace(part, refusals=[file for file in refusals if file.serial in serials])


def bench_boards(part: Evidence, serials: Sequence[str]) -> list[BenchBoard]:
    known, holds = boards_of(part, part.newest), gate_holds(part, serials, None)
    found, units = [], LossUnits(part.newest.recipe)
    for serial in serials:
        results = {
            name: test._replace(reason=test.reason and units.reason(test.reason, name))
            for name, test in (known[serial].standing if serial in known else {}).items()
        }
        untested = tuple(name for name in part.newest.recipe.structures if name not in results)
        own = tuple(
            units.hold(h) for h in holds if (h.serial or serial).casefold() == serial.casefold()
        )
        found.append(BenchBoard(part.product, part.lot, serial, results, untested, own))
    return found


def _as_spelled(name: str, known: Sequence[str]) -> str:
    """A scanner follows the keyboard's Caps Lock."""
    alike = (one for one in known if one.casefold() == name.casefold())
    return name if name in known else next(alike, name)


def admit(session: Session, product: str, lot: str, serial: str, structure: str | None) -> Admitted:
    """Return what a scanned board is to be tested for, or raise why it must not be."""
    product = checked_name(product, "product")
    lot, serial = checked_name(lot, "lot"), checked_name(serial, "serial")
    lots = _spellings(session, product, lot)
    lot = _as_spelled(lot, lots)
    plan = plan_of(read_evidence(session, product, lot, Part([lot, *lots], [])))
    planned = plan.serials if plan else None
    alike = select(Board.serial).join(Lot).where(Lot.product == product, Lot.name == lot)
    alike = alike.where(func.lower(Board.serial) == func.lower(serial))
    serial = _as_spelled(serial, planned or list(session.scalars(alike)))
    if planned and serial not in planned:
        raise InputError(f"serial {serial} is not in the plan of lot {lot}. Check the label.")
    if not planned and serial.casefold() == lot.casefold() and not serial.isdecimal():
        raise InputError(f"{serial} is the lot's name. Scan the label of the board.")
    part = read_part(session, product, lot, [serial])
    recipe, [board] = part.newest.recipe, bench_boards(part, [serial])
    if any(hold.kind == Kind.SCRAPPED for hold in board.holds):
        raise InputError(f"serial {serial} of lot {lot} was scrapped. Take it off the line.")
    names = list(recipe.structures)
    if structure is not None and (structure := _as_spelled(structure, names)) not in names:
        raise InputError(f"the recipe has no structure {structure}, only {', '.join(names)}.")
    due = {*board.untested, *(hold.structure for hold in board.holds if hold.kind in _RETEST)}
    wanted = [structure] if structure else [name for name in names if name in due]
    warning = None
    if not lots:
        warning = f"Lot {lot} is new, and has no plan. Check its name."
    elif not due.intersection(names):
        warning = f"Serial {serial} has been tested already. This is a retest."
    elif plan and not (planned or board.results):
        full = boards_tested(session, product, lot) >= plan.quantity
        warning = f"All {plan.quantity} planned boards have a test already." if full else None
    return Admitted(recipe, lot, serial, wanted or names, warning)
