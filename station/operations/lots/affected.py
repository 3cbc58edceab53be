"""Finding the lots, shipped ones too, whose results a bad prober or LUT entry puts in doubt."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Row, exists, func, select, text
from sqlalchemy.orm import Session

from station.db import audit
from station.db.database import Database
from station.db.models import (
    Analysis,
    Board,
    Lot,
    LutEntry,
    LutWeight,
    ProberCheck,
    Test,
)
from station.db.models.results import BY_LOOKUP
from station.db.prober_checks import CheckHistory
from station.db.results import PAGE
from station.errors import NotFoundError
from station.lut.entries import get_entry
from station.operations.inputs import RequestError
from station.quality.release.evidence import RELEASE, read_evidence
from station.quality.release.status import LotStatus, State, lot_status

Kind = Literal["before-failed-check", "after-failed-check", "entry"]
_Row = Row[*tuple[Any, ...]]


@dataclass(frozen=True)
class AffectedLot:
    """The tests of one lot that have one cause."""

    product: str
    lot: str
    state: State
    ever_released: bool
    serials: tuple[str, ...]
    tests: int
    serials_in_doubt: tuple[str, ...]
    """Those that were released on these tests, or still would be: not retested, nor scrapped."""
    kind: Kind
    cause: str
    check_id: int | None
    entry_id: int | None


class _Cause(NamedTuple):
    kind: Kind
    text: str
    check_id: int | None = None
    entry_id: int | None = None


_Frozen = Callable[[str, str], set[int]]
"""Gives the analyses that the releases of a product's lot rested on."""


def _released(session: Session, product: str, lot: str) -> set[int]:
    query = audit.entries_query().filter_by(folded_lot=lot.casefold(), action=RELEASE)
    releases = audit.read_entries(session, query.filter_by(product=product))
    return {one for release in releases for one in release.details["analyses"]}


def find_affected(
    db: str, prober: str | None = None, station: str | None = None, entry_id: int | None = None
) -> list[AffectedLot]:
    """With neither a prober nor an entry, follow every failed check. The oldest lot is first."""
    if entry_id is not None and (prober, station) != (None, None):
        raise RequestError("give either a LUT entry, or a prober and its station, but not both.")
    with Database.open(db) as database, database.snapshot() as session:
        frozen = cache(partial(_released, session))
        if entry_id is None:
            found = _by_checks(session, frozen, prober, station)
        else:
            found = _by_entry(session, frozen, entry_id)
        lots: dict[tuple[str, str], dict[_Cause, list[_Row]]] = {}
        for cause, row in found:
            lots.setdefault((row.product, row.lot), {}).setdefault(cause, []).append(row)
        affected = []
        for (product, lot), causes in lots.items():
            status = lot_status(read_evidence(session, product, lot))
            affected += [
                _affected(status, frozen(product, lot), cause, rows)
                for cause, rows in causes.items()
            ]
    return affected


def _affected(status: LotStatus, frozen: set[int], cause: _Cause, rows: list[_Row]) -> AffectedLot:
    kept = [board for board in status.boards if board.state != "scrapped"]
    standing = {one for board in kept for one in board.analysis_ids}
    return AffectedLot(
        status.product,
        status.lot,
        status.state,
        bool(status.releases),
        tuple(sorted({row.serial for row in rows})),
        len({row.test_id for row in rows}),
        tuple(sorted({row.serial for row in rows if row.id in standing or row.id in frozen})),
        *cause,
    )


def _analyses(session: Session, frozen: _Frozen, *chosen: Any) -> Iterator[_Row]:
    """Yield those that count today, and those that a release rested on."""
    counts = Analysis.superseded_at.is_(None) & Test.withdrawn_at.is_(None)
    query = select(
        *(Lot.product, Lot.name.label("lot"), Board.serial, Test.station, Test.tested_at),
        *(Analysis.id, Analysis.test_id, Analysis.prober, counts.label("counts")),
    )
    query = query.select_from(Lot).join(Board).join(Test).join(Analysis).where(*chosen)
    query = query.order_by(Test.tested_at, Test.id).execution_options(yield_per=PAGE)
    rows = session.execute(query)
    return (row for row in rows if row.counts or row.id in frozen(row.product, row.lot))


def _by_entry(session: Session, frozen: _Frozen, entry_id: int) -> Iterator[tuple[_Cause, _Row]]:
    entry = get_entry(session, entry_id)
    name = f"LUT entry {entry.id} of prober {entry.prober}"
    today = _Cause("entry", f"Judged with {name}.", entry_id=entry.id)
    earlier = today._replace(text=f"Released on {name}, and analysed again or withdrawn since.")
    blends = select(LutWeight.lookup_id).where(LutWeight.entry_id == entry.id)
    for row in _analyses(session, frozen, Analysis.lookup_id.in_(blends), text(BY_LOOKUP)):
        yield today if row.counts else earlier, row


def _by_checks(
    session: Session, frozen: _Frozen, prober: str | None, station: str | None
) -> Iterator[tuple[_Cause, _Row]]:
    _require_known(session, prober, station)
    failed = select(ProberCheck).filter_by(passed=False)
    # A test that names no station may be from this one.
    here = [] if station is None else [_on(station)]
    near = {
        row.id: row
        for check in session.scalars(failed.filter_by(prober=prober) if prober else failed).all()
        for row in _analyses(session, frozen, *_near(session, check), *here)
    }
    rows = sorted(near.values(), key=lambda row: (row.tested_at, row.test_id))
    history = CheckHistory(session, ((row.prober, row.station, row.tested_at) for row in rows))
    for row in rows:
        last = history.in_force(row.prober, row.station, row.tested_at)
        if last and not last.passed:
            check = last
            cause = _Cause("after-failed-check", f"Measured after {_failure(check)}.", check.id)
        elif following := history.failed_next(row.prober, row.station, row.tested_at):
            check = following
            good = f"It last passed on {_when(last)}." if last else "It had no check before."
            words = f"Measured before {_failure(check)}. {good}"
            cause = _Cause("before-failed-check", words, check.id)
        else:
            continue
        if station is None or check.station in (None, station):
            yield cause, row


def _on(station: str) -> ColumnElement[bool]:
    """Whether a test may be from a station. The times are the better start for the engine."""
    return func.coalesce(Test.station, station) == station


def _near(session: Session, check: ProberCheck) -> Iterator[ColumnElement[bool]]:
    """A check bears on no test beyond the same probe's checks before and after it."""
    yield Analysis.prober == check.prober
    if check.station is not None:
        yield _on(check.station)
    when = ProberCheck.checked_at
    own = select(when).filter_by(prober=check.prober, station=check.station).limit(1)
    if before := session.scalar(own.where(when < check.checked_at).order_by(when.desc())):
        yield Test.tested_at >= before
    if after := session.scalar(own.where(when > check.checked_at).order_by(when)):
        yield Test.tested_at < after


def _failure(check: ProberCheck) -> str:
    where = f" on station {check.station}" * bool(check.station)
    return f"prober {check.prober}{where} failed its check of {_when(check)}"


def _when(check: ProberCheck) -> str:
    return f"{check.checked_at:%Y-%m-%d %H:%M} UTC"


def _require_known(session: Session, prober: str | None, station: str | None) -> None:
    """A mistyped name must not read as "no lot is affected"."""
    probers = sorted(session.scalars(select(LutEntry.prober).distinct()))
    if prober is not None and prober not in probers:
        raise NotFoundError(
            f"there is no prober {prober} (there are: {', '.join(probers) or 'none'})."
        )
    used = (exists().where(model.station == station) for model in (ProberCheck, Test))
    if station is not None and not any(session.scalar(select(one)) for one in used):
        raise NotFoundError(f"there is no test or prober check from a station {station}.")
