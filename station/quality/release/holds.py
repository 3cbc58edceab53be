"""What keeps a lot from shipping."""

from dataclasses import dataclass
from enum import StrEnum


class Kind(StrEnum):
    """These names are public."""

    HOLD = "hold"
    STUDY = "study"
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
    advice: str
    """What to do about it."""

    def __str__(self) -> str:
        where = ", ".join(filter(None, (self.serial and f"serial {self.serial}", self.structure)))
        return f"{where}{': ' * bool(where)}{self.reason}"
