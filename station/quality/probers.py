"""Whether a prober needs a check."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from station.db.models import ProberCheck
from station.db.prober_checks import checks_of
from station.lut.records import CheckRecord

# Long enough to plan a check into the next shift.
DUE_SOON = timedelta(days=1)


@dataclass(frozen=True)
class ProberState:
    prober: str
    station: str | None
    state: str
    """One of: failed its check, overdue, due soon, never checked, good."""
    check: CheckRecord | None


def prober_state(
    checks: Sequence[ProberCheck], prober: str, station: str | None, now: datetime
) -> ProberState:
    own = checks_of(checks, prober, station)
    if not own:
        return ProberState(prober, station, "never checked", None)
    check, state = own[-1].record(CheckRecord), "good"
    if not check.passed:
        state = "failed its check"
    elif now > check.due_at - DUE_SOON:
        state = "overdue" if now > check.due_at else "due soon"
    return ProberState(prober, station, state, check)
