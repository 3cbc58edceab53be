"""What is known of a lot between two transactions. Its size does not grow with the lot."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from station.events.lots.reach import Touch
from station.quality.release.evidence import SCRAP, Evidence
from station.quality.release.holds import Kind
from station.quality.release.status import LotStatus

# More boards than a line has in hand at once, and few enough to assess in milliseconds.
MOST_BOARDS = 64
# No test and no refused file can lift these.
_LASTING = (Kind.HOLD, Kind.STUDY, Kind.NO_PLAN)
# These do not come from one board's tests and decisions alone.
_OF_LOT = (*_LASTING, Kind.MISSING, Kind.UNPLANNED, Kind.REFUSED, Kind.EMPTY)


@dataclass(frozen=True)
class Notes:
    spellings: list[str]
    planned: bool
    lasting: bool
    """It has a hold that only a person or a recipe can lift."""
    holders: list[str]
    """Boards that hold it, and have not changed since."""
    refusal_ids: list[int]
    """Refused files that hold it."""
    missing: int
    """At least so many boards of its planned quantity have no test."""
    changed: list[str]
    """The last boards to change since it was assessed."""
    complete: bool
    """Nothing can hold it but `holders` and `changed`."""

    @classmethod
    def of(cls, lot: Evidence, status: LotStatus) -> Self:
        kinds = {hold.kind for hold in status.holds}
        holders = {h.serial for h in status.holds if h.serial and h.kind != Kind.REFUSED}
        refused = {hold.serial for hold in status.holds if hold.kind == Kind.REFUSED}
        scrapped = {b.serial for b in status.boards if any(d.action == SCRAP for d in b.decisions)}
        holding = refused - scrapped
        plan, counts = status.plan, status.quantities
        return cls(
            sorted({lot.lot, *(t.lot for t in lot.tests), *(str(e.lot) for e in lot.entries)}),
            plan is not None,
            bool(kinds.intersection(_LASTING)),
            _spread(holders),
            [file.id for file in lot.refusals if file.serial in holding][-MOST_BOARDS:],
            plan.quantity - counts.tested - len(scrapped) if plan and not plan.serials else 0,
            [],
            len(holders) <= MOST_BOARDS and kinds.isdisjoint(_OF_LOT),
        )

    @classmethod
    def parse(cls, text: str) -> Self:
        return cls(**json.loads(text))

    @property
    def text(self) -> str:
        return json.dumps(vars(self))

    @property
    def still_held(self) -> bool:
        return bool(self.lasting or self.holders or self.refusal_ids or self.missing > 0)

    def after(self, touch: Touch) -> Self:
        """Return what is still certain, without a look at the lot."""
        fresh = sorted(touch.serials.difference(self.changed))
        changed = [*self.changed, *fresh]
        unknown = touch.refused or bool(touch.resolved_ids) or len(changed) > MOST_BOARDS
        return replace(
            self,
            holders=[serial for serial in self.holders if serial not in touch.serials],
            refusal_ids=[i for i in self.refusal_ids if i not in touch.resolved_ids],
            missing=self.missing - len(fresh),
            changed=changed[-MOST_BOARDS:],
            complete=self.complete and not unknown,
        )


def _spread(serials: Iterable[str]) -> list[str]:
    """Choose from all over the lot, and both ends, so that one is left in any order of testing."""
    ordered = sorted(serials)
    if len(ordered) <= MOST_BOARDS:
        return ordered
    return [ordered[i * (len(ordered) - 1) // (MOST_BOARDS - 1)] for i in range(MOST_BOARDS)]
