"""Reading the audit trail."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from station.actor import Role, current_actor, require
from station.db import audit
from station.db.audit import Entry as Entry
from station.db.database import Database
from station.db.models import AuditEntry
from station.operations.inputs import RequestError
from station.operations.paging.pages import LARGEST_ID
from station.quality.plant import PLANT
from station.quality.release.evidence import (
    DISPOSITIONS,
    HOLD,
    PLAN,
    RELEASE,
    STUDY,
    UNHOLD,
    UNSTUDY,
)

ACTIONS = (PLAN, *DISPOSITIONS, HOLD, UNHOLD, RELEASE, STUDY, UNSTUDY, PLANT, *audit.ACTIONS)
# A release's entry lists every analysis of its lot, so a page can be megabytes.
LONGEST_PAGE = 1000


@dataclass(frozen=True)
class LogFilter:
    product: str | None = None
    lot: str | None = None
    serial: str | None = None
    actions: Sequence[str] = ()
    by: str | None = None
    since: datetime | None = None
    until: datetime | None = None

    def conditions(self) -> list[ColumnElement[bool]]:
        equal = (
            (AuditEntry.product, self.product),
            (AuditEntry.lot, self.lot),
            (AuditEntry.serial, self.serial),
            (AuditEntry.actor, self.by),
        )
        conditions = [column == value for column, value in equal if value is not None]
        if self.actions:
            conditions.append(AuditEntry.action.in_(self.actions))
        if self.since:
            conditions.append(AuditEntry.at >= self.since)
        if self.until:
            conditions.append(AuditEntry.at < self.until)
        return conditions


@dataclass(frozen=True)
class LogPage:
    items: Sequence[Entry]
    """The oldest first."""
    next: int | None
    """The `after` of the next page, if there is one."""


def read_log(
    db: str, where: LogFilter, last: int | None = None, after: int = 0, limit: int = LONGEST_PAGE
) -> LogPage:
    """Return the entries after the one with that id, of the `last` so many or of all."""
    if not 0 < limit <= LONGEST_PAGE:
        raise RequestError(f"a page has from 1 to {LONGEST_PAGE} entries, not {limit}.")
    if last is not None and last < 1:
        raise RequestError(f"the number of entries must be 1 or more, not {last}.")
    if not 0 <= after <= LARGEST_ID:
        raise RequestError(f"{after} is not the number of an audit entry.")
    chosen = where.conditions()
    if set(where.actions) & set(audit.ADMIN_ACTIONS):
        require(Role.ADMIN)
    if not current_actor().role.covers(Role.ADMIN):
        chosen.append(AuditEntry.action.not_in(audit.ADMIN_ACTIONS))
    with Database.open(db) as database, database.snapshot() as session:
        _require_actions(session, where.actions)
        if last:
            newest = select(AuditEntry.id).where(*chosen).order_by(AuditEntry.id.desc())
            after = max(after, session.scalar(newest.offset(min(last, LARGEST_ID)).limit(1)) or 0)
        query = audit.entries_query().where(*chosen, AuditEntry.id > after)
        entries = audit.read_entries(session, query.limit(limit + 1))
    return LogPage(entries[:limit], entries[limit - 1].id if len(entries) > limit else None)


def _require_actions(session: Session, actions: Sequence[str]) -> None:
    """A mistyped action must not read as "it was never done"."""
    if set(actions) <= set(ACTIONS):
        return
    known = sorted({*ACTIONS, *session.scalars(select(AuditEntry.action).distinct())})
    if unknown := [action for action in actions if action not in known]:
        raise RequestError(
            f"no entry has the action '{unknown[0]}'. Use one of: {', '.join(known)}."
        )
