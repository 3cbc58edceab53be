"""Each lot's tally and metrics, kept beside the lot so that a trend need not read its boards.

A new analysis drops its lot's summary in the same transaction, so one that exists is never stale.
A lot without one is aggregated as it is read.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any

from sqlalchemy import bindparam, select, update
from sqlalchemy.orm import Session

from station.db.database import Database
from station.db.floor.outcomes import Outcome, line_of, read_outcomes
from station.db.lot_metrics import Cell, Cells, Series, read_cells
from station.db.lots import BOARD_PRECEDENCE, Tally, Tested, Yield, has_tests, tallies
from station.db.models import Board, Lot, Test
from station.db.results import among
from station.db.slices import in_slices
from station.errors import UnavailableError
from station.spc.capability import Moments

# Lots are aggregated this many at a time, so that memory does not grow with the database.
LOTS_PER_QUERY = 50
# And so many summaries are read at a time.
SUMMARIES_PER_QUERY = 1000
# The first line. A summary with another is of older software, and counts as missing.
_FORMAT = "5\n"
# How often a process that stores tests calls `store_summaries`. Until then, readers aggregate.
SUMMARIES_EVERY_S = 300.0

_CHANGED = (
    update(Lot)
    .where(
        Lot.id
        == select(Board.lot_id).join(Test).where(Test.id == bindparam("test_id")).scalar_subquery()
    )
    .values(revision=Lot.revision + 1, summary=None)
)


class LotSummary:
    """Lines: the format, outcomes, and in JSON the tally, probes, series and each one's cells.

    `series` leaves out those of single pairs, which `pairs` leads to.
    A trend needs few of the series, so a line is parsed only when it is asked for.
    """

    def __init__(self, text: str) -> None:
        _, self.outcomes, self._tally, self._probes, series, *self._cells = text.split("\n")
        self._places, self.series = _places(series)

    @cached_property
    def tally(self) -> Tally:
        boards, first_pass, final, newest, tested, oldest = json.loads(self._tally)
        return Tally(
            boards,
            Yield(*first_pass),
            Yield(*final),
            {verdict: datetime.fromisoformat(at) for verdict, at in newest.items()},
            tuple(Tested(recipe_id, tuple(names), count) for recipe_id, names, count in tested),
            oldest,
        )

    @property
    def probes(self) -> list[tuple[str, str | None]]:
        """Each prober that gave a metric, with its station."""
        return [(prober, station) for prober, station in json.loads(self._probes)]

    def pairs(self, series: Series) -> list[str]:
        """Return the pairs that have this metric."""
        pairs = dict.fromkeys(one.pair for one in self._places) if series.worst_pair else {}
        return [pair for pair in pairs if pair and series.of_pair(pair) in self._places]

    def cells(self, series: Series) -> list[Cell]:
        if (place := self._places.get(series)) is None:
            return []
        return list(map(_cell, json.loads(self._cells[place])))


def _cell(row: list[Any]) -> Cell:
    row[-2:] = datetime.fromisoformat(row[-2]), Moments(*row[-1])
    return Cell(*row)


@lru_cache(maxsize=256)
def _places(line: str) -> tuple[dict[Series, int], tuple[Series, ...]]:
    places = {Series(*fields): place for place, fields in enumerate(json.loads(line))}
    return places, tuple(series for series in places if series.pair is None)


def _text(tally: Tally, outcomes: list[Outcome], cells: Cells) -> str:
    probes = {(c.prober, c.station): None for of in cells.values() for c in of if c.prober}
    lines = [
        astuple(tally),
        list(probes),
        list(map(astuple, cells)),
        *(list(map(astuple, of_series)) for of_series in cells.values()),
    ]
    texts = (json.dumps(line, default=datetime.isoformat) for line in lines)
    return _FORMAT + "\n".join([line_of(outcomes), *texts])


def _aggregate(session: Session, lot_ids: Sequence[int]) -> dict[int, str]:
    """Return the summaries that these lots should have."""
    cells, outcomes = read_cells(session, lot_ids), read_outcomes(session, lot_ids)
    return {
        lot_id: _text(tally, outcomes[lot_id], cells[lot_id])
        for lot_id, tally in tallies(session, lot_ids).items()
    }


def _texts(database: Database, lot_ids: Sequence[int]) -> Iterator[tuple[int, str]]:
    # A lot's last test may have been withdrawn since the caller listed it.
    empty = _text(Tally(dict.fromkeys(BOARD_PRECEDENCE, 0), Yield(), Yield(), {}, (), None), [], {})
    with database.snapshot() as session:
        for page in in_slices(lot_ids, SUMMARIES_PER_QUERY):
            query = select(Lot.id, Lot.summary).where(among(Lot.id, page))
            rows = session.connection().execute(query).all()
            texts = {lot_id: text for lot_id, text in rows if text and text.startswith(_FORMAT)}
            missing = [lot_id for lot_id in page if lot_id not in texts]
            for some in in_slices(missing, LOTS_PER_QUERY):
                texts |= _aggregate(session, some)
            yield from ((lot_id, texts.get(lot_id, empty)) for lot_id in page)


def read_summaries(database: Database, lot_ids: Sequence[int]) -> dict[int, LotSummary]:
    return {lot_id: LotSummary(text) for lot_id, text in _texts(database, lot_ids)}


def read_outcome_lines(database: Database, lot_ids: Sequence[int]) -> list[str]:
    """Keep only that line of each summary, since a yield may be of all the lots there are."""
    start = len(_FORMAT)
    return [text[start : text.find("\n", start)] for _, text in _texts(database, lot_ids)]


def drop_summary(session: Session, test_id: int) -> None:
    """Call it in the transaction that gives a test a new analysis, or withdraws it."""
    session.connection().execute(_CHANGED, {"test_id": test_id})


def store_summaries(database: Database) -> None:
    """Give a summary to each lot that has none. No result depends on it, so an outage is no error.

    The aggregating is done outside the write lock. A lot that changes meanwhile is left for later.
    """
    with suppress(UnavailableError):
        with database.reading() as session:
            lots = select(Lot.id).where(Lot.summary.is_(None), has_tests())
            missing = session.scalars(lots).all()
        for page in in_slices(missing, LOTS_PER_QUERY):
            with database.snapshot() as session:
                revisions = session.execute(select(Lot.id, Lot.revision).where(Lot.id.in_(page)))
                seen, texts = dict(revisions.all()), _aggregate(session, page)
            with database.writing() as session:
                for lot_id, text in texts.items():
                    unchanged = update(Lot).filter_by(id=lot_id, revision=seen[lot_id])
                    session.connection().execute(unchanged.values(summary=text))


def stale_summaries(session: Session) -> Iterator[int]:
    """Yield the lots whose rows another program has changed since they were summarised."""
    kept = session.scalars(select(Lot.id).where(Lot.summary.is_not(None))).all()
    for page in in_slices(kept, LOTS_PER_QUERY):
        due = _aggregate(session, page)
        for lot_id, text in session.execute(select(Lot.id, Lot.summary).where(Lot.id.in_(page))):
            if lot_id not in due or _exact_part(text or "") != _exact_part(due[lot_id]):
                yield lot_id


def _exact_part(text: str) -> object:
    """Leave out the sums, whose last digits depend on the engine."""
    try:
        summary = LotSummary(text)
        return (
            summary.tally,
            summary.outcomes,
            {
                (series, cell.lowest, cell.highest, cell.moments.count)
                for whole in summary.series
                for series in (whole, *map(whole.of_pair, summary.pairs(whole)))
                for cell in summary.cells(series)
            },
        )
    except (ValueError, TypeError, IndexError):
        return None
