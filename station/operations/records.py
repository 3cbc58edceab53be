"""Asking about what is stored: results, lots, alarms and the refused files."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from station.actor import Role, require
from station.db import audit
from station.db.database import Database
from station.db.lots import LotName
from station.db.missing import why_none
from station.db.models import RefusedFile
from station.db.recipes import list_recipes, outdated_warning
from station.db.refusals import DISMISSED, RefusalRecord, choose_refusals, find_refusals
from station.db.results import Filter, Result, find_results
from station.operations.inputs import optional_reason

if TYPE_CHECKING:
    from station.quality.alarms import Watch
    from station.quality.records import Records

__all__ = ["Filter", "Result"]


@dataclass(frozen=True)
class LotYield:
    product: str
    lot: str
    started_at: datetime
    boards: dict[str, int]
    """How many have each verdict."""
    first_pass_yield_pct: float | None
    final_yield_pct: float | None
    incomplete: int
    """The boards on which a structure was never tested."""
    study: bool
    """A measurement study has no yield."""


@dataclass(frozen=True)
class Dismissal:
    dismissed: int


def list_results(
    db: str,
    where: Filter,
    retests: bool = False,
    withdrawn: bool = False,
    warn: Callable[[str], None] = lambda _: None,
) -> Iterator[Result]:
    """Yield each structure's latest test, its `retests` too, or those `withdrawn`, page by page.

    After the last, `warn` hears of each replaced recipe that judged some of them.
    """
    # Opened here, so that a missing database is an error before anything is laid out.
    database = Database.open(db)

    def results() -> Iterator[Result]:
        versions: Counter[tuple[str, int]] = Counter()
        with database, database.reading() as session:
            for result in find_results(session, where, retests, withdrawn):
                versions[result.product, result.recipe_version] += 1
                yield result
            for old in list_recipes(session, retired=True):
                if old.retired_at and not withdrawn and (count := versions[old.name, old.version]):
                    warn(outdated_warning(count, old.name, old.version))

    return results()


def why_no_results(db: str, where: Filter) -> str | None:
    with Database.open(db) as database, database.reading() as session:
        return why_none(session, where)


def list_lots(db: str, product: str | None = None) -> list[LotYield]:
    from station.quality.records import Records

    with Database.open(db) as database:
        records = Records(database)
        products = sorted(records.lots) if product is None else [product]
        lots = [lot for name in products for lot in records.lots.get(name, ())]
        return lot_yields(records, lots)


def lot_yields(records: "Records", lots: Sequence[LotName]) -> list[LotYield]:
    return [
        LotYield(
            lot.product,
            lot.name,
            lot.started_at,
            tally.boards,
            None if lot.study else tally.first_pass.pct,
            None if lot.study else tally.final.pct,
            records.incomplete(tally),
            lot.study,
        )
        for lot, tally in zip(lots, records.tallies(lots).values(), strict=True)
    ]


def find_alarms(
    db: str,
    product: str | None,
    last: int | None,
    rules: Sequence[int] = (),
    ewma: bool | None = None,
    baseline: tuple[str, str] | None = None,
    every_series: bool = False,
    pair: str | None = None,
) -> "Watch":
    """Chart each product's `last` lots, or all. Control settings left out are the recipe's."""
    from station.quality.alarms import watch
    from station.quality.records import Records

    control = {"rules": tuple(rules) or None, "ewma": ewma, "baseline": baseline}
    stated = {name: value for name, value in control.items() if value is not None}
    with Database.open(db) as database:
        records = Records(database)
        products = records.lots if product is None else [product]
        return watch(records, products, last, stated, every_series, pair)


def list_refused(
    db: str, product: str | None = None, resolved: bool = False
) -> list[RefusalRecord]:
    with Database.open(db) as database, database.reading() as session:
        return find_refusals(session, product, resolved)


def dismiss_refused(
    db: str, ids: Collection[int] | None, product: str | None = None, reason: str | None = None
) -> Dismissal:
    """Take these refusals off the list, or with None all that are open. Their files are kept."""
    require(Role.ENGINEER)
    reason = optional_reason(reason)
    with Database.open(db, "write") as database, database.writing() as session:
        chosen = choose_refusals(session, ids, product)
        for record in chosen:
            session.get_one(RefusedFile, record.id).resolution = DISMISSED
            audit.append(
                session,
                audit.DISMISS,
                f"Dismissed refusal {record.id}: {record.reason}",
                product=record.product,
                lot=record.lot,
                serial=record.serial,
                reason=reason,
                details={"refusal": record.id, "host": record.host, "path": record.path},
                sha256=record.sha256,
            )
    return Dismissal(len(chosen))
