"""Lots with their counts of verdicts, aggregated in SQL."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import starmap
from operator import attrgetter
from typing import Any, Self

from sqlalchemy import ColumnElement, Exists, and_, case, exists, func, or_, select, tuple_
from sqlalchemy.orm import Session, aliased

from station.db.models import Analysis, Board, Lot, Test
from station.db.results import current, is_latest

# A board has the verdict of its structure that comes first here.
BOARD_PRECEDENCE = ("fail", "error", "marginal", "pass", "unjudged")


@dataclass(frozen=True, slots=True)
class LotName:
    id: int
    product: str
    name: str
    started_at: datetime
    study: bool = False


LOT_NAMES = select(Lot.id, Lot.product, Lot.name, Lot.started_at, Lot.study)


@dataclass(frozen=True)
class Yield:
    """Boards that were not judged, or have a structure with no valid test, do not count."""

    good: int = 0
    judged: int = 0

    @classmethod
    def of(cls, boards: Counter[str]) -> Self:
        good = boards["pass"] + boards["marginal"]
        return cls(good, good + boards["fail"])

    def __add__(self, other: "Yield") -> "Yield":
        return Yield(self.good + other.good, self.judged + other.judged)

    @property
    def pct(self) -> float | None:
        return 100 * self.good / self.judged if self.judged else None


@dataclass(frozen=True, order=True)
class Tested:
    """The boards on which the same structures were tested, under the same newest recipe."""

    recipe_id: int
    structures: tuple[str, ...]
    boards: int


@dataclass(frozen=True)
class Tally:
    boards: dict[str, int]
    """How many have each verdict, by the latest test of each structure."""
    first_pass: Yield
    """By the first valid test of each structure."""
    final: Yield
    """By the last valid one, so that a bad measurement does not undo a failure."""
    newest: dict[str, datetime]
    """When its last "fail" and its last "error" that no retest has replaced were tested."""
    tested: tuple[Tested, ...]
    oldest_recipe_id: int | None
    """Among the tests that a board's verdict rests on."""


def has_tests() -> Exists:
    """Whether a lot has a test that is not withdrawn."""
    board, test = aliased(Board), aliased(Test)
    return exists().where(
        board.lot_id == Lot.id, test.board_id == board.id, test.withdrawn_at.is_(None)
    )


def find_lot(session: Session, product: str, name: str) -> LotName | None:
    """Find it even if all its tests are withdrawn."""
    row = session.execute(LOT_NAMES.filter_by(product=product, name=name)).first()
    return LotName(*row) if row else None


def list_lots(session: Session) -> list[LotName]:
    """Return the lots that have a test that counts, the oldest first."""
    # Only a lot with such a test has a summary.
    emptied = set(session.scalars(select(Lot.id).where(Lot.summary.is_(None), ~has_tests())))
    lots = starmap(LotName, session.connection().execute(LOT_NAMES.order_by(Lot.id)).all())
    return sorted((lot for lot in lots if lot.id not in emptied), key=attrgetter("started_at"))


def _earlier_valid_test_exists() -> ColumnElement[bool]:
    other, its = aliased(Test), aliased(Analysis)
    return exists().where(
        other.board_id == Test.board_id,
        other.structure == Test.structure,
        other.withdrawn_at.is_(None),
        its.test_id == other.id,
        its.superseded_at.is_(None),
        its.verdict != "error",
        tuple_(other.tested_at, other.id) < tuple_(Test.tested_at, Test.id),
    )


def tallies(session: Session, lot_ids: Sequence[int]) -> dict[int, Tally]:
    rank = case({verdict: i for i, verdict in enumerate(BOARD_PRECEDENCE)}, value=Analysis.verdict)
    valid = Analysis.verdict != "error"
    # Asked for "any test of its structure", PostgreSQL would first list those of the whole plant.
    none_before, none_after = ~_earlier_valid_test_exists(), is_latest(ignoring_errors=True)
    counted = {
        "latest": is_latest(),
        "first": and_(none_before, or_(valid, none_after)),
        "final": and_(none_after, or_(valid, none_before)),
    }
    worst = (func.min(case((when, rank))).label(name) for name, when in counted.items())
    open_at = (
        func.max(case((and_(Analysis.verdict == verdict, when), Test.tested_at))).label(verdict)
        for verdict, when in (("fail", counted["final"]), ("error", counted["latest"]))
    )
    standing = or_(counted["latest"], counted["final"])
    oldest = func.min(case((standing, Analysis.recipe_id))).label("recipe_id")
    per_board = current(Board.lot_id, *worst, *open_at, oldest).where(Board.lot_id.in_(lot_ids))
    boards = per_board.group_by(Board.lot_id, Board.id).subquery()
    alike = [boards.c[name] for name in ("lot_id", *counted)]
    query = select(*alike, func.count(), func.max(boards.c.fail), func.max(boards.c.error))
    query = query.add_columns(func.min(boards.c.recipe_id))
    rows: Iterable[Sequence[Any]] = session.execute(query.group_by(*alike))
    recipes: defaultdict[int, list[int]] = defaultdict(list)
    counts: dict[int, list[Counter[str]]] = {}
    newest: defaultdict[int, dict[str, datetime]] = defaultdict(dict)
    for lot_id, *ranks, count, failed_at, error_at, recipe_id in rows:
        recipes[lot_id].append(recipe_id)
        counters = counts.setdefault(lot_id, [Counter() for _ in counted])
        for counter, place in zip(counters, ranks, strict=True):
            counter[BOARD_PRECEDENCE[place]] += count
        for verdict, at in (("fail", failed_at), ("error", error_at)):
            if at:
                newest[lot_id][verdict] = max(at, newest[lot_id].get(verdict, at))
    tested = _tested(session, lot_ids)
    return {
        lot_id: Tally(
            {verdict: latest[verdict] for verdict in BOARD_PRECEDENCE},
            Yield.of(first),
            Yield.of(final),
            dict(sorted(newest[lot_id].items())),
            tested[lot_id],
            min(recipes[lot_id]),
        )
        for lot_id, (latest, first, final) in counts.items()
    }


def _tested(session: Session, lot_ids: Sequence[int]) -> dict[int, tuple[Tested, ...]]:
    # No name holds a line end.
    names = func.aggregate_strings(Test.structure, "\n")
    query = current(Board.lot_id, func.max(Analysis.recipe_id), names)
    query = query.where(Board.lot_id.in_(lot_ids), is_latest()).group_by(Board.lot_id, Board.id)
    counts: dict[int, Counter[tuple[int, tuple[str, ...]]]] = defaultdict(Counter)
    rows: Iterable[Sequence[Any]] = session.execute(query)
    for lot_id, recipe_id, structures in rows:
        counts[lot_id][recipe_id, tuple(sorted(structures.split("\n")))] += 1
    return {
        lot_id: tuple(sorted(Tested(*alike, boards) for alike, boards in of_lot.items()))
        for lot_id, of_lot in counts.items()
    }


def board_verdict(verdicts: Sequence[str]) -> str:
    return min(verdicts, key=BOARD_PRECEDENCE.index)
