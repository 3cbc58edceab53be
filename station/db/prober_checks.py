"""What the check coupons say of a prober at a given time."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from sqlalchemy import ColumnElement, Select, bindparam, func, select, union_all
from sqlalchemy.orm import Session

from station.db.models import ProberCheck

Use = tuple[str | None, str | None, datetime]
"""A prober, a station and a time."""
# At this time, the check that holds is the newest.
END_OF_TIME = datetime(9000, 1, 1, tzinfo=UTC)


def list_checks(session: Session, prober: str | None = None) -> list[ProberCheck]:
    query = select(ProberCheck).order_by(ProberCheck.checked_at, ProberCheck.id)
    return list(session.scalars(query.where(ProberCheck.prober == prober) if prober else query))


def checks_since(session: Session, at: datetime) -> list[ProberCheck]:
    """Return in order each probe's last check at a time, and all that followed."""
    probe, when = (ProberCheck.prober, ProberCheck.station), ProberCheck.checked_at
    last = select(*probe, func.max(when).label("at")).where(when <= at).group_by(*probe).subquery()
    same = (ProberCheck.prober == last.c.prober) & (when == last.c.at)
    same &= ProberCheck.station.is_not_distinct_from(last.c.station)
    queries = select(ProberCheck).join(last, same), select(ProberCheck).where(when > at)
    return _in_order(check for query in queries for check in session.scalars(query))


def _in_order(checks: Iterable[ProberCheck]) -> list[ProberCheck]:
    return sorted(set(checks), key=lambda check: (check.checked_at, check.id))


def _around(*station: ColumnElement[bool]) -> Select[ProberCheck]:
    own, when = (ProberCheck.prober == bindparam("prober"), *station), ProberCheck.checked_at
    first, last = (bindparam(name, type_=when.type) for name in ("first", "last"))
    # In the index's own order. PostgreSQL does not see that all NULLs are alike.
    order = (ProberCheck.station, when) if station else (when,)
    times = select(when).where(*own).limit(1).correlate(None)
    before = times.where(when <= first).order_by(*(c.desc() for c in order)).scalar_subquery()
    after = times.where(when > last).order_by(*order).scalar_subquery()
    within = when.between(func.coalesce(before, first), func.coalesce(after, last))
    return select(ProberCheck).where(*own, within)


_OF_PROBER = _around()
# Asked for together, they would be sought among the checks of every other station.
_OWN, _SHARED = ProberCheck.station == bindparam("station"), ProberCheck.station.is_(None)
_OF_PROBE = select(ProberCheck).from_statement(union_all(_around(_OWN), _around(_SHARED)))


def checks_around(session: Session, uses: Iterable[Use]) -> list[ProberCheck]:
    """Return checks in order, among them the one that held at each use and the next after it."""
    times: dict[tuple[str, str | None], list[datetime]] = {}
    for prober, station, at in uses:
        if prober:
            times.setdefault((prober, station), []).append(at)
    return _in_order(
        check
        for (prober, station), own in times.items()
        for check in session.scalars(
            _OF_PROBER if station is None else _OF_PROBE,
            {"prober": prober, "station": station, "first": min(own), "last": max(own)},
        )
    )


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
    """It can be asked only about the uses that it was read for."""

    def __init__(self, session: Session, uses: Iterable[Use]) -> None:
        self._all = checks_around(session, uses)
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
