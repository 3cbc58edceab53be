"""What the check coupons say of a prober at a given time."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import datetime

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from station.db.models import ProberCheck


def list_checks(session: Session, prober: str | None = None) -> list[ProberCheck]:
    query = select(ProberCheck).order_by(ProberCheck.checked_at, ProberCheck.id)
    return list(session.scalars(query.where(ProberCheck.prober == prober) if prober else query))


def checks_since(session: Session, at: datetime) -> list[ProberCheck]:
    """Return in order each probe's last check at a time, and all that followed."""
    age = func.row_number().over(
        partition_by=(ProberCheck.prober, ProberCheck.station),
        order_by=(ProberCheck.checked_at.desc(), ProberCheck.id.desc()),
    )
    before = select(ProberCheck.id, age.label("age")).where(ProberCheck.checked_at <= at).subquery()
    last = ProberCheck.id.in_(select(before.c.id).where(before.c.age == 1))
    query = select(ProberCheck).where(last | (ProberCheck.checked_at > at))
    return list(session.scalars(query.order_by(ProberCheck.checked_at, ProberCheck.id)))


def checks_of(
    checks: Iterable[ProberCheck], prober: str | None, station: str | None
) -> list[ProberCheck]:
    """A check that names a station speaks for that station's probe. One with none, for all."""
    return [
        check
        for check in checks
        if check.prober == prober and (station is None or check.station in (None, station))
    ]


def _count_until(checks: Sequence[ProberCheck], at: datetime) -> int:
    return bisect_right(checks, at, key=lambda check: check.checked_at)


def last_check(checks: Sequence[ProberCheck], at: datetime) -> ProberCheck | None:
    """Return the one that held at a time, of checks that are in order."""
    before = _count_until(checks, at)
    return checks[before - 1] if before else None


def _warning(check: ProberCheck, at: datetime) -> str | None:
    who = f"Prober {check.prober}" + f" on station {check.station}" * bool(check.station)
    if not check.passed:
        return f"{who} failed its check of {check.checked_at:%Y-%m-%d}."
    if at > check.due_at:
        return f"{who} was due for a check on {check.due_at:%Y-%m-%d}."
    return None


class CheckHistory:
    def __init__(
        self, session: Session, probers: Iterable[str] | None = None, since: datetime | None = None
    ) -> None:
        """With `since`, it knows nothing of earlier times, and is quicker to read."""
        chosen = [None] if probers is None else probers
        if since and chosen:
            self._all = checks_since(session, since)
        else:
            self._all = [check for prober in chosen for check in list_checks(session, prober)]
        self._checks: dict[tuple[str | None, str | None], list[ProberCheck]] = {}

    def _of(self, prober: str | None, station: str | None) -> list[ProberCheck]:
        if (prober, station) not in self._checks:
            self._checks[prober, station] = checks_of(self._all, prober, station)
        return self._checks[prober, station]

    def in_force(self, prober: str | None, station: str | None, at: datetime) -> ProberCheck | None:
        return last_check(self._of(prober, station), at)

    def failed_next(
        self, prober: str | None, station: str | None, at: datetime
    ) -> ProberCheck | None:
        """Return the check that first showed the prober to be bad, if that was its next one."""
        checks = self._of(prober, station)
        before = _count_until(checks, at)
        if before == len(checks) or checks[before].passed:
            return None
        return checks[before] if not before or checks[before - 1].passed else None

    def warning(self, prober: str | None, station: str | None, at: datetime) -> str | None:
        check = self.in_force(prober, station, at)
        return _warning(check, at) if check else None
