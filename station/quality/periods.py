"""Which part of the records a question is about: a product's last lots, or a range of days."""

from dataclasses import dataclass, replace
from datetime import date, datetime, tzinfo
from typing import Self

from station.errors import InputError

# About one lot for each pixel of a wide chart, and of a small one.
MOST_CHARTED_LOTS, MOST_SKETCHED_LOTS = 2000, 200


@dataclass(frozen=True)
class Period:
    """With nothing set, it is all of them. Days are the plant's, and both ends count."""

    last_lots: int | None = None
    since: date | None = None
    until: date | None = None

    def __post_init__(self) -> None:
        if self.last_lots is not None and self.last_lots < 1:
            raise InputError(f"a period needs at least one lot, not {self.last_lots}.")
        if self.since and self.until and self.since > self.until:
            raise InputError(f"the period ends on {self.until}, before it starts on {self.since}.")

    def at_most(self, lots: int = MOST_CHARTED_LOTS) -> Self:
        """Keep only its newest lots."""
        return replace(self, last_lots=min(self.last_lots or lots, lots))

    def has_day(self, day: date) -> bool:
        return (self.since or date.min) <= day <= (self.until or date.max)

    def has(self, at: datetime, zone: tzinfo) -> bool:
        return self.has_day(at.astimezone(zone).date())
