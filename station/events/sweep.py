"""The events that no write causes: alarms, checks that fall due, and benches that go silent.

Each is found outside the write lock, and written with the row that keeps it from being written
twice. So any number of instances may sweep one database.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from station.db.benches import SILENT_AFTER
from station.db.database import Database
from station.db.models import Analysis, Bench, Lot, Notice, ProberCheck, RecipeVersion, Test
from station.db.prober_checks import checks_of, checks_since
from station.errors import InputError
from station.events.alarms import NEWS_FOR, chart, raise_alarms
from station.events.announce import of_check
from station.events.log import News, emit
from station.events.types import EventType
from station.quality.probers import DUE_SOON
from station.quality.records import Records

# A prober that is long overdue matters if it has made one of this many latest analyses.
RECENT_ANALYSES = 1000
# A check that is valid for only a shift is announced when this share of its time is left.
LAST_SHARE = 0.25
_BENCH = ("name", "host", "product", "folder", "last_seen_at", "waiting")


class Lookout:
    """Finds due checks and silent benches. Keep one for as long as the service runs."""

    def __init__(self) -> None:
        self._listening_since: datetime | None = None

    def interrupted(self) -> None:
        """While the service or its database is down, no bench can be heard."""
        self._listening_since = None

    def run(self, database: Database, at: datetime) -> None:
        self._listening_since = self._listening_since or at
        with database.reading() as session:
            found = dict(_due_checks(session, at))
            if at - self._listening_since >= SILENT_AFTER:
                found |= dict(_silent_benches(session, at))
        if found:
            with database.writing() as session:
                new = {key: news for key, news in found.items() if not session.get(Notice, key)}
                session.add_all(Notice(key=key) for key in new)
                emit(session, list(new.values()))


class Sweep:
    """Finds alarms. Keep one, since it charts only the products that have changed."""

    def __init__(self) -> None:
        self._charted: dict[str, object] = {}

    def run(self, database: Database, at: datetime) -> None:
        with database.reading() as session:
            versions = _versions(session)
        records = Records(database)
        for product, version in versions.items():
            if self._charted.get(product) != version and self._raise(records, product, at):
                self._charted[product] = version

    def _raise(self, records: Records, product: str, at: datetime) -> bool:
        """Return whether only a change can now give the product another alarm."""
        try:
            charted = chart(records, product, at)
        except InputError:
            # It has no lot left, or a recipe that cannot be read. `station alarms` says so.
            return True
        with records.database.writing() as session:
            raise_alarms(session, charted, at)
        return not charted.waiting


def _versions(session: Session) -> dict[str, Any]:
    """Return for each product a value that changes whenever its charts can."""
    shared = [session.scalar(select(func.max(model.id))) for model in (RecipeVersion, ProberCheck)]
    lots = select(Lot.product, func.sum(Lot.revision), func.count()).group_by(Lot.product)
    return {product: (*own, *shared) for product, *own in session.execute(lots)}


def _due_checks(session: Session, at: datetime) -> Iterator[tuple[str, News]]:
    checks = checks_since(session, at)
    for check in checks:
        key = f"check {check.id}"
        if not check.passed or checks_of(checks, check.prober, check.station)[-1] is not check:
            continue
        warning = min(DUE_SOON, LAST_SHARE * (check.due_at - check.checked_at))
        if at < check.due_at - warning or session.get(Notice, key) is not None:
            continue
        if at - check.due_at < NEWS_FOR or _is_in_use(session, check, at):
            yield key, of_check(EventType.PROBER_CHECK_DUE, check)


def _is_in_use(session: Session, check: ProberCheck, at: datetime) -> bool:
    newest = session.scalar(select(func.max(Analysis.id))) or 0
    tests = select(Analysis.id).join(Test).where(Analysis.id > newest - RECENT_ANALYSES)
    tests = tests.where(Analysis.prober == check.prober, Test.ingested_at > at - NEWS_FOR)
    if check.station:
        tests = tests.where(Test.station == check.station)
    return session.scalar(tests.limit(1)) is not None


def _silent_benches(session: Session, at: datetime) -> Iterator[tuple[str, News]]:
    silent = Bench.last_seen_at.between(at - NEWS_FOR, at - SILENT_AFTER)
    for bench in session.scalars(select(Bench).where(silent, ~Bench.stopped).order_by(Bench.id)):
        key = f"bench {bench.id} {bench.last_seen_at.isoformat()}"
        if not session.get(Notice, key):
            yield key, News(EventType.BENCH_SILENT, {name: getattr(bench, name) for name in _BENCH})
