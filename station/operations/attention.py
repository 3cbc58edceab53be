"""What needs attention now: in the latest lots, on a bench, and along faulty lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from station.db import attention
from station.db.attention import FaultCount, Flagged, PlacedFault
from station.db.lots import LotName, Tally, Yield
from station.db.refusals import RefusalRecord, refused_since_last_test
from station.quality.alarms import Watch, watch
from station.quality.lot import BoardResults, read_boards
from station.quality.probers import ProberState, prober_state
from station.quality.records import Records

__all__ = ["Flagged"]

MOST_FLAGGED = 50
_ADVICE = {
    "pass": ("PASS", "Send it on, and test the next one."),
    "marginal": ("MARGINAL", "It is close to a limit. Set it aside for review."),
    "fail": ("FAIL", "Take it off the line, and tell the quality engineer."),
    "error": ("MEASURE AGAIN", "The measurement was bad, which says nothing of the board."),
    "unjudged": ("NOT JUDGED", "Its recipe has no limits. The figures were recorded."),
}


@dataclass(frozen=True)
class Overview:
    lots: Sequence[tuple[LotName, Tally]]
    """The newest first."""
    first_pass: Yield
    final: Yield
    watch: Watch
    failures: Sequence[Flagged]
    errors: Sequence[Flagged]
    probers: Sequence[ProberState]
    """Those that need a check."""
    refusals: Sequence[RefusalRecord]

    def boards(self, verdict: str) -> int:
        return sum(tally.boards[verdict] for _, tally in self.lots)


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


def _probers_due(records: Records, lots: list[LotName], now: datetime) -> list[ProberState]:
    in_use = {probe for summary in records.summaries(lots).values() for probe in summary.probes}
    probers = {prober for prober, _ in in_use}
    in_use |= {(c.prober, c.station) for c in records.checks if c.prober in probers and c.station}
    states = (prober_state(records.checks, *probe, now) for probe in in_use)
    due = (state for state in states if state.state != "good")
    return sorted(due, key=lambda s: (s.check is None, s.prober, s.station or ""))


def _latest(records: Records, tallies: dict[int, Tally], verdict: str) -> list[Flagged]:
    # The newest so many tests lie in no more than so many lots.
    times = {lot_id: t.newest[verdict] for lot_id, t in tallies.items() if verdict in t.newest}
    lot_ids = sorted(times, key=times.__getitem__)[-MOST_FLAGGED:]
    with records.database.reading() as session:
        return attention.latest_with_verdict(session, lot_ids, verdict, MOST_FLAGGED)


def read_overview(
    records: Records, product: str | None, last: int | None, now: datetime
) -> Overview:
    products = list(records.lots) if product is None else [product]
    lots = [lot for of in products for lot in records.lots_of(of, last)]
    lots.sort(key=lambda lot: lot.started_at, reverse=True)
    tallies = records.tallies(lots)
    return Overview(
        [(lot, tallies[lot.id]) for lot in lots],
        sum((tally.first_pass for tally in tallies.values()), Yield()),
        sum((tally.final for tally in tallies.values()), Yield()),
        watch(records, products, last),
        _latest(records, tallies, "fail"),
        _latest(records, tallies, "error"),
        _probers_due(records, lots, now),
        records.refusals(product),
    )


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
