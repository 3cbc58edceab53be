"""What `--require-pass` asks of a lot, or of some of its boards."""

from collections.abc import Collection, Iterable, Iterator

from station.quality.release.boards import boards_of
from station.quality.release.evidence import Evidence
from station.quality.release.holds import Hold, Kind
from station.quality.release.status import lot_status

_OF_EVERY_BOARD = (Kind.HOLD, Kind.NO_PLAN)
# All that asking about one structure excuses in the others. No worse result is ever hidden.
_NO_RESULT = (Kind.UNTESTED, Kind.UNJUDGED)


def gate_holds(
    lot: Evidence,
    serials: Collection[str] | None,
    structures: Collection[str] | None,
    every_verdict: bool = False,
) -> list[Hold]:
    """Return what holds some boards, or with None the whole lot.

    With `every_verdict`, so does each result that is not `pass`, even if it has been decided on.
    """
    status = lot_status(lot)
    scrapped = [board.serial for board in status.boards if board.state == "scrapped"]
    not_passed = _not_passed(lot) if every_verdict else ()
    return holds_on(status.holds, scrapped, serials, structures, not_passed)


def holds_on(
    of_lot: Iterable[Hold],
    scrapped: Iterable[str],
    serials: Collection[str] | None,
    structures: Collection[str] | None,
    not_passed: Iterable[Hold] = (),
) -> list[Hold]:
    """The same from a lot's status alone, which is all that a bench with no database has."""
    wanted = None if serials is None else {serial.casefold() for serial in serials}
    # The gate itself asks that there is a test.
    holds = [hold for hold in of_lot if hold.kind != Kind.EMPTY]
    if wanted is not None:
        holds += (
            Hold(Kind.SCRAPPED, serial, None, "It was scrapped.", "Do not ship it.")
            for serial in scrapped
        )
    said = {(hold.serial, hold.structure) for hold in holds}
    holds += (hold for hold in not_passed if (hold.serial, hold.structure) not in said)

    def concerns(hold: Hold) -> bool:
        if hold.kind in _NO_RESULT and structures is not None and hold.structure not in structures:
            return False
        if wanted is None or hold.kind in _OF_EVERY_BOARD:
            return True
        return hold.serial is not None and hold.serial.casefold() in wanted

    return list(filter(concerns, holds))


def _not_passed(lot: Evidence) -> Iterator[Hold]:
    advice = "To allow for decisions and the recipe's [release] rules, use `station lot status`."
    for board in boards_of(lot, lot.newest).values():
        for test in board.standing.values():
            if test.verdict != "pass":
                reason = "Its verdict is not pass."
                yield Hold(Kind(test.verdict), test.serial, test.structure, reason, advice)
