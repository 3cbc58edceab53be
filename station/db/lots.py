"""Lots with their counts of verdicts, aggregated in SQL."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import case, func, select
from sqlalchemy.orm import Session

from station.db.models import Analysis, Board, Lot
from station.db.results import current, is_latest

# A board has the verdict of its structure that comes first here.
BOARD_PRECEDENCE = ("fail", "error", "marginal", "pass", "unjudged")


@dataclass(frozen=True)
class LotSummary:
    product: str
    lot: str
    started_at: datetime
    boards: dict[str, int]
    """How many have each verdict, by the latest test of each structure."""

    @property
    def yield_pct(self) -> float | None:
        """Boards that were not judged, or must be measured again, do not count."""
        good = self.boards["pass"] + self.boards["marginal"]
        judged = good + self.boards["fail"]
        return 100 * good / judged if judged else None


def lot_summaries(session: Session, product: str | None = None) -> list[LotSummary]:
    rank = case({verdict: i for i, verdict in enumerate(BOARD_PRECEDENCE)}, value=Analysis.verdict)
    per_board = current(Board.lot_id, func.min(rank).label("rank")).where(is_latest())
    if product is not None:
        per_board = per_board.where(Lot.product == product)
    boards = per_board.group_by(Board.id, Board.lot_id).subquery()
    counts = (func.count(case((boards.c.rank == i, 1))) for i in range(len(BOARD_PRECEDENCE)))
    query = (
        select(Lot.product, Lot.name, Lot.started_at, *counts)
        .join(boards, boards.c.lot_id == Lot.id)
        .group_by(Lot.id)
        .order_by(Lot.product, Lot.started_at, Lot.id)
    )
    return [
        LotSummary(of, name, started_at, dict(zip(BOARD_PRECEDENCE, numbers, strict=True)))
        for of, name, started_at, *numbers in session.execute(query)
    ]
