"""The rows of the floor's tables, whose keys are their columns' titles."""

from typing import Any

from station.db.floor.search import FoundBoard
from station.names import some_of
from station.quality.floor.yields import CauseOfFailure, Counted
from station.quality.release.status import LotStatus
from station.reports.quality_tables import Row
from station.reports.verdicts import SYMBOLS, marked, shown_pct

NOT_RECORDED = "not recorded"
# The commonest of a cause. The Pareto by pair has the others.
MOST_PAIRS = 5
_STATES = {"held": "fail", "ready": "unjudged", "released": "pass"}


def yield_row(group: Counted[Any], **names: object) -> Row:
    return names | {
        "Boards": group.boards,
        "First-pass yield (%)": shown_pct(group.first_pass.pct),
        "Final yield (%)": shown_pct(group.final.pct),
        "Failed first test": group.first_pass.judged - group.first_pass.good,
        "Failed last test": group.final.judged - group.final.good,
        "No verdict": group.boards - group.first_pass.judged,
    }


def cause_row(cause: CauseOfFailure, failed: int) -> Row:
    return {
        "Cause": cause.cause,
        "Kind": cause.kind,
        "Boards": cause.boards,
        "Share of failed boards (%)": 100 * cause.boards / failed,
        "Product": ", ".join(cause.products),
        "Structure": ", ".join(cause.structures),
        "Pairs": some_of(cause.pairs, MOST_PAIRS) if cause.pairs else None,
        "Newest lot": cause.newest_lot.name,
    }


def state_text(status: LotStatus) -> str:
    return f"{SYMBOLS[_STATES[status.state]]} {status.state}" + (
        ", released before" * status.released_before
    )


def found_board_row(board: FoundBoard) -> Row:
    return {
        "Serial": board.serial,
        "Lot": board.lot,
        "Product": board.product,
        "Verdict": marked(board.verdict) if board.verdict else "withdrawn",
        "Last tested": board.tested_at,
    }
