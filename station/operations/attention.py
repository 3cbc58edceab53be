"""What needs attention now: on a bench, and along faulty lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from station.db import attention
from station.db.attention import FaultCount, Flagged, PlacedFault
from station.db.lots import LotName
from station.db.refusals import RefusalRecord, refused_since_last_test
from station.quality.lot import BoardResults, read_boards
from station.quality.probers import prober_state
from station.quality.records import Records

__all__ = ["Flagged"]

_ADVICE = {
    "pass": ("PASS", "Send it on, and test the next one."),
    "marginal": ("MARGINAL", "It is close to a limit. Set it aside for review."),
    "fail": ("FAIL", "Take it off the line, and tell the quality engineer."),
    "error": ("MEASURE AGAIN", "The measurement was bad, which says nothing of the board."),
    "unjudged": ("NOT JUDGED", "Its recipe has no limits. The figures were recorded."),
}


@dataclass(frozen=True)
class LastBoard:
    test: Flagged
    board: BoardResults
    verdict: str
    word: str
    advice: str
    cautions: tuple[str, ...]


@dataclass(frozen=True)
class Bench:
    last: LastBoard | None
    refusal: RefusalRecord | None
    """A file that came after the last test, and gave no result."""


def _last_board(records: Records, test: Flagged, now: datetime) -> LastBoard:
    [board] = read_boards(records, records.lot(test.lot, test.product), test.serial)
    verdict = board.verdict
    word, advice = _ADVICE[verdict]
    if board.untested and verdict not in ("fail", "error"):
        # A green PASS now would send the board on half tested.
        verdict, word = "unjudged", "NOT FINISHED"
        advice = f"Nothing has failed so far. Measure {', '.join(board.untested)} next."
    if any(r.structure == test.structure and r.tested_at > test.tested_at for r in board.latest):
        verdict, word = "error", "NO VERDICT"
        advice = "This test is dated before an earlier one, which still counts. Check the clock."
    probes = dict.fromkeys((r.prober, r.station) for r in board.latest if r.prober)
    states = (prober_state(records.checks, *probe, now) for probe in probes)
    cautions = tuple(
        f"Prober {state.prober}: {state.state}. Measure the check coupon before going on."
        for state in states
        if state.state in ("failed its check", "overdue")
    )
    return LastBoard(test, board, verdict, word, advice, cautions)


def read_bench(records: Records, station: str | None, now: datetime) -> Bench:
    """Return the board that was tested last, and what its operator should do with it."""
    with records.database.reading() as session:
        test = attention.last_stored(session, station)
        refusal = refused_since_last_test(session, station)
    return Bench(_last_board(records, test, now) if test else None, refusal)


def product_of_newest_fault(records: Records) -> str | None:
    with records.database.reading() as session:
        return attention.product_of_newest_fault(session)


def count_faults(records: Records, lots: Sequence[LotName]) -> list[FaultCount]:
    with records.database.reading() as session:
        return attention.count_faults(session, lots)


def latest_faults(
    records: Records, lots: Sequence[LotName], kind: str | None, most: int
) -> list[PlacedFault]:
    with records.database.reading() as session:
        return attention.latest_faults(session, lots, kind, most)
