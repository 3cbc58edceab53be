"""What was to be tested in a lot, and whether it was."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from station.names import counted
from station.quality.release.boards import BoardEvidence
from station.quality.release.evidence import PLAN, Evidence
from station.quality.release.holds import Hold, Kind


@dataclass(frozen=True)
class LotPlan:
    quantity: int
    serials: tuple[str, ...] | None
    facts: dict[str, str]
    """Such as the customer and the laminate batch."""


def plan_of(lot: Evidence) -> LotPlan | None:
    """Return its newest plan. Without one of its own, that of a name in another case holds."""
    plans = lot.acts(PLAN)
    if not (plans := [entry for entry in plans if entry.lot == lot.lot] or plans):
        return None
    stored = plans[-1].details
    serials = stored["serials"] and tuple(stored["serials"])
    return LotPlan(stored["quantity"], serials, stored["facts"])


def plan_holds(plan: LotPlan, boards: Mapping[str, BoardEvidence]) -> Iterator[Hold]:
    tested = {serial for serial, board in boards.items() if board.standing}
    scrapped = {serial for serial, board in boards.items() if board.scrapped}
    if plan.serials:
        for serial in sorted(set(plan.serials) - tested - scrapped):
            advice = "Test it, scrap it with `station lot dispose`, or correct the plan."
            yield Hold(Kind.MISSING, serial, None, "It is in the plan, but has no test.", advice)
        for serial in sorted(tested - scrapped - set(plan.serials)):
            advice = "Withdraw its tests if the serial was mistyped, or correct the plan."
            yield Hold(
                Kind.UNPLANNED, serial, None, "It was tested, but is not in the plan.", advice
            )
    elif (missing := plan.quantity - len(tested | scrapped)) > 0:
        reason = f"There is no test for {missing} of the {counted(plan.quantity, 'planned board')}."
        yield Hold(Kind.MISSING, None, None, reason, "Test every board, or correct the plan.")
    elif len(tested) > plan.quantity:
        reason = f"{len(tested)} boards were tested, but the plan has {plan.quantity}."
        advice = "Withdraw the tests of any mistyped serial, or correct the plan."
        yield Hold(Kind.UNPLANNED, None, None, reason, advice)


def released_holds(serials: Iterable[str], boards: Mapping[str, BoardEvidence]) -> Iterator[Hold]:
    """Without a plan, a release is what says which boards exist."""
    for board in filter(None, map(boards.get, serials)):
        if not (board.standing or board.scrapped):
            reason = "It was released, and its tests have been withdrawn since."
            advice = "Test it or scrap it. If there is no such board, give the lot a plan."
            yield Hold(Kind.MISSING, board.serial, None, reason, advice)
