"""Finding a serial or a lot by any part of its name, in any case, in every product."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy.orm import Session

from station.db.floor.search import FoundBoard, find_boards, find_lots
from station.db.floor.waiting import LotKey
from station.errors import InputError
from station.names import checked_name
from station.quality.records import Records
from station.quality.release.evidence import PLAN, read_evidence
from station.quality.release.status import LotStatus, lot_status

# A lot's state takes as long to find as a hundred boards.
LOTS_PER_PAGE, BOARDS_PER_PAGE = 10, 200


@dataclass(frozen=True)
class FoundLot:
    product: str
    lot: str
    started_at: datetime | None
    """None for a lot that is only planned."""
    status: LotStatus | None
    """None where its recipe cannot be read."""


@dataclass(frozen=True)
class Matches:
    """Whole names come first, then those that start so, and within each the newest."""

    lots: Sequence[FoundLot]
    boards: Sequence[FoundBoard]
    more: bool
    """Another page would show more."""
    partly_searched: bool
    """The oldest boards were searched only by the start of their serial."""


def _status(session: Session, key: LotKey) -> LotStatus | None:
    try:
        return lot_status(read_evidence(session, *key))
    except InputError:
        return None


def search(records: Records, text: str, pages: int = 1) -> Matches:
    folded = checked_name(text, "text to find").casefold()
    most_lots, most_boards = pages * LOTS_PER_PAGE, pages * BOARDS_PER_PAGE
    with records.database.snapshot() as session:
        started = find_lots(session, folded, PLAN)
        keys = list(started)
        keys.sort(key=lambda k: (k[1].casefold() != folded, not k[1].casefold().startswith(folded)))
        boards, partly_searched = find_boards(session, folded, most_boards + 1)
        return Matches(
            [FoundLot(*key, started.get(key), _status(session, key)) for key in keys[:most_lots]],
            boards[:most_boards],
            len(keys) > most_lots or len(boards) > most_boards,
            partly_searched,
        )
