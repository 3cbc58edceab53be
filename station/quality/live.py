"""The board that was tested last, and what its operator should do with it."""

from dataclasses import dataclass
from datetime import datetime

from station.db.attention import Flagged, last_stored
from station.quality.lot import BoardResults, read_boards
from station.quality.overview import prober_state
from station.quality.records import Records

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


def last_board(records: Records, station: str | None, now: datetime) -> LastBoard | None:
    with records.database.reading() as session:
        test = last_stored(session, station)
    if test is None:
        return None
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
