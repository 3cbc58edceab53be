"""The lots on which a transaction's changes can bear."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import ColumnElement, Row, bindparam, func, select, tuple_, update
from sqlalchemy.orm import Session, aliased

from station.db.models import (
    Analysis,
    Board,
    Lot,
    LotState,
    ProberCheck,
    RefusedFile,
    Test,
    TestFile,
)
from station.db.results import current
from station.db.slices import in_slices
from station.events.changes import Changes
from station.names import storable
from station.quality.release.evidence import (
    DISPOSITIONS,
    HOLD,
    PLAN,
    RELEASE,
    STUDY,
    UNHOLD,
    UNSTUDY,
)

_DECISIONS = (HOLD, UNHOLD, RELEASE, STUDY, UNSTUDY, *DISPOSITIONS)
_UNKNOWN = {"notes": None, "revision": LotState.revision + 1}
_OWN = aliased(TestFile)
_WITHDRAWN_TWINS = (
    current(Lot.product, Lot.name, withdrawn=True)
    .join(TestFile, TestFile.test_id == Test.id)
    .where(
        TestFile.sha256.in_(
            select(_OWN.sha256).where(_OWN.test_id.in_(bindparam("ids", expanding=True)))
        )
    )
)
# Well under either engine's limit on a statement's parameters.
IDS_PER_QUERY = 5000
# The engine looks for every lot in a text this long sooner than it could hand the lots over.
SHORT_TEXT = 2000


@dataclass
class Touch:
    """What happened to one lot."""

    serials: set[str] = field(default_factory=set)
    """The boards with a new test or a new analysis."""
    new_test_ids: set[int] = field(default_factory=set)
    refused: bool = False
    """A file that may be of this lot was refused."""
    resolved_ids: set[int] = field(default_factory=set)
    whole: bool = False
    """Something happened for which there is no short cut."""
    decided: bool = False
    """By a person."""


@dataclass
class Reach:
    lots: dict[tuple[str, str], Touch] = field(default_factory=lambda: defaultdict(Touch))
    """By product and name."""
    wide: bool = False
    """Any number of further lots have been marked as stale."""


def in_pages(ids: Iterable[int]) -> Iterator[dict[str, Sequence[int]]]:
    return ({"ids": page} for page in in_slices(sorted(ids), IDS_PER_QUERY))


def reach_of(
    session: Session, changes: Changes, judged: Sequence[Row[Any]], marked: Sequence[Row[Any]]
) -> Reach:
    reach = Reach()
    for test in judged:
        touch = reach.lots[test.product, test.lot]
        touch.serials.add(test.serial)
        if test.previous_verdict is None:
            touch.new_test_ids.add(test.test_id)
    for test in marked:
        reach.lots[test.product, test.lot].whole = True
    # A withdrawn failure stops holding its lot once its file counts for another board.
    for page in in_pages(test.test_id for test in (*judged, *marked)):
        for lot in session.connection().execute(_WITHDRAWN_TWINS, page):
            reach.lots[lot.product, lot.name].whole = True
    for act in changes.acts:
        if act.action in (PLAN, *_DECISIONS):
            touch = reach.lots[str(act.product), str(act.lot)]
            touch.whole, touch.decided = True, touch.decided or act.action != PLAN
    _of_refusals(session, changes, reach)
    _of_rules(session, changes, reach)
    return reach


def lots_named_in(session: Session, files: Sequence[RefusedFile]) -> set[tuple[str, str]]:
    """Return the known lots that these may hold: more than `open_refusals` finds, never fewer."""
    found = set()
    for product in {file.product for file in files}:
        text = "\n".join(_said(file) for file in files if file.product == product).casefold()
        known = select(LotState.lot, LotState.folded_lot).filter_by(product=product)
        if len(text) <= SHORT_TEXT and storable(text) == text:
            known = known.where(func.replace(text, LotState.folded_lot, "") != text)
        found |= {(product, lot) for lot, folded in session.execute(known) if folded in text}
    return found


def _said(file: RefusedFile) -> str:
    stated = [file.facts.get("flags", {}), *(cells for _, cells in file.facts.get("manifest", ()))]
    values = (value for facts in stated for value in facts.values())
    return "\n".join([file.path, file.facts.get("path", ""), file.lot or "", *values])


def _of_refusals(session: Session, changes: Changes, reach: Reach) -> None:
    for file in (*changes.refused, *changes.renamed):
        if file.lot:
            reach.lots[file.product, file.lot].refused = True
    for key in lots_named_in(session, changes.refused):
        reach.lots[key].refused = True
    for key in lots_named_in(session, changes.resolved):
        reach.lots[key].resolved_ids |= {file.id for file in changes.resolved}
    for key in lots_named_in(session, changes.renamed):
        reach.lots[key].whole = True


def _of_rules(session: Session, changes: Changes, reach: Reach) -> None:
    """A release stands by the recipe and the entries of its day."""
    unreleased = LotState.state.is_distinct_from("released")
    stale: list[ColumnElement[bool]] = []
    for product in changes.products:
        stale.append((LotState.product == product) & unreleased)
        # A new pattern may read another lot in the name of a refused file.
        files = select(RefusedFile).filter_by(product=product, resolution=None)
        if lots := lots_named_in(session, session.scalars(files).all()):
            stale.append(tuple_(LotState.product, LotState.lot).in_(lots))
    if changes.entries_retired:
        # That can only add holds.
        stale.append(LotState.state == "ready")
        session.connection().execute(update(LotState).where(unreleased).values(_UNKNOWN))
    stale += map(_tested_since, changes.checks)
    for condition in stale:
        marking = update(LotState).where(condition).values(_UNKNOWN | {"stale": True})
        reach.wide |= bool(session.connection().execute(marking).rowcount)


def _tested_since(check: ProberCheck) -> ColumnElement[bool]:
    """A check that is entered late bears on the tests that followed it."""
    later = select(Lot.product, Lot.name).join(Board).join(Test).join(Analysis)
    recent = select(Test.id).where(Test.tested_at >= check.checked_at).correlate(None)
    later = later.where(Test.id.in_(recent), Analysis.prober == check.prober)
    return tuple_(LotState.product, LotState.lot).in_(later)
