"""What keeps a lot from shipping."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import StrEnum


class Kind(StrEnum):
    """These names are public."""

    HOLD = "hold"
    NO_PLAN = "no-plan"
    EMPTY = "empty"
    MISSING = "missing"
    UNPLANNED = "unplanned"
    REFUSED = "refused"
    UNTESTED = "untested"
    FAIL = "fail"
    MARGINAL = "marginal"
    ERROR = "error"
    UNJUDGED = "unjudged"
    CLOCK = "clock"
    SPELLING = "spelling"
    WITHDRAWN = "withdrawn"
    RETESTS = "retests"
    REWORK = "rework"
    SCRAPPED = "scrapped"
    PROBER = "prober"
    RECIPE = "recipe"
    ENTRY = "entry"


@dataclass(frozen=True)
class Hold:
    kind: Kind
    serial: str | None
    structure: str | None
    reason: str
    mend: str
    """What to do about it."""

    def __str__(self) -> str:
        where = ", ".join(filter(None, (self.serial and f"serial {self.serial}", self.structure)))
        return f"{where}{': ' * bool(where)}{self.reason}"


def holds_on(
    holds: Iterable[Hold], serials: Collection[str] | None, structures: Collection[str] | None
) -> list[Hold]:
    """Return the holds that concern some boards, or with None the whole lot.

    Naming structures excuses only the others' being untested. No worse result is ever hidden.
    """
    wanted = None if serials is None else {serial.casefold() for serial in serials}

    def concerns(hold: Hold) -> bool:
        if (
            hold.kind == Kind.UNTESTED
            and structures is not None
            and hold.structure not in structures
        ):
            return False
        if wanted is None or hold.kind in (Kind.HOLD, Kind.NO_PLAN):
            return True
        return hold.serial is not None and hold.serial.casefold() in wanted

    return list(filter(concerns, holds))
