"""The audit trail. It is only added to, and each entry's hash covers the one before.

Plans, decisions, holds and releases are kept nowhere else, so the chain covers them too.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any

from sqlalchemy import Select, select
from sqlalchemy.exc import DataError, OperationalError
from sqlalchemy.orm import Session

from station.actor import current_actor
from station.db.models import AuditEntry, now
from station.errors import DatabaseError

# The actions beside those on a lot's state, which `quality.release.evidence` names.
RECIPE_ADD, LUT_ADD, LUT_RETIRE, LUT_VERIFY = "recipe-add", "lut-add", "lut-retire", "lut-verify"
WITHDRAW, RESTORE, DISMISS = "withdraw", "restore", "dismiss"
REANALYZE, VERDICT, ACKNOWLEDGE = "reanalyze", "verdict", "acknowledge"
DB_ARCHIVE, DB_RESTORE, DB_RELOCATE = "db-archive", "db-restore", "db-relocate"
# Only an admin may take these, or read of them.
ADMIN_ACTIONS = (
    *("user-add", "user-role", "user-password", "user-revoke", "token-add", "token-revoke"),
    *("subscription-add", "subscription-remove", "subscription-resend"),
    *(DB_ARCHIVE, DB_RESTORE, DB_RELOCATE),
)
ACTIONS = (
    *(RECIPE_ADD, LUT_ADD, LUT_RETIRE, LUT_VERIFY),
    *(WITHDRAW, RESTORE, DISMISS, REANALYZE, VERDICT, ACKNOWLEDGE),
    *ADMIN_ACTIONS,
)
# What the first entry has in place of a hash before it.
CHAIN_START = "0" * 64
# Stored hashes cover these, in this order, so the list can never change.
_HASHED = (
    *("id", "at", "actor", "via", "action", "product", "lot", "serial"),
    *("summary", "reason", "details", "sha256", "previous_hash"),
)


class UnreadableEntryError(DatabaseError):
    """Another program has written what is no time, JSON or text into an entry."""


@dataclass(frozen=True)
class Entry:
    id: int
    at: datetime
    actor: str
    via: str
    action: str
    product: str | None
    lot: str | None
    serial: str | None
    summary: str
    reason: str | None
    details: dict[str, Any]
    sha256: str | None
    previous_hash: str
    hash: str


def hash_of(entry: Entry | AuditEntry) -> str:
    values = [getattr(entry, name) for name in _HASHED]
    text = json.dumps(values, sort_keys=True, separators=(",", ":"), default=_time_text)
    return sha256(text.encode()).hexdigest()


def _time_text(at: datetime) -> str:
    return at.astimezone(UTC).isoformat(timespec="microseconds")


def append(
    session: Session,
    action: str,
    summary: str,
    *,
    product: str | None = None,
    lot: str | None = None,
    serial: str | None = None,
    reason: str | None = None,
    details: Mapping[str, Any] | None = None,
    sha256: str | None = None,
    at: datetime | None = None,
) -> Entry:
    """Call it in the writing transaction that does the deed. `sha256` attaches a stored file."""
    newest = select(AuditEntry.id, AuditEntry.hash).order_by(AuditEntry.id.desc()).limit(1)
    last_id, last_hash = session.execute(newest).first() or (0, CHAIN_START)
    actor = current_actor()
    row = AuditEntry(
        id=last_id + 1,
        at=at or now(),
        actor=actor.name,
        via=actor.via,
        action=action,
        product=product,
        lot=lot,
        serial=serial,
        summary=summary,
        reason=reason,
        # As it will be read back.
        details=json.loads(json.dumps(details or {}, allow_nan=False)),
        sha256=sha256,
        previous_hash=last_hash,
    )
    row.hash = hash_of(row)
    session.add(row)
    session.flush()
    return row.record(Entry)


def entries_query() -> Select[Any]:
    """Select the oldest first, for `read_entries`."""
    return select(*(getattr(AuditEntry, name) for name in (*_HASHED, "hash"))).order_by(
        AuditEntry.id
    )


def read_entries(session: Session, query: Select[Any]) -> list[Entry]:
    damaged = "the audit trail has an entry that cannot be read. `station db check` names it."
    try:
        entries = [Entry(**row._asdict()) for row in session.execute(query)]
    except (ValueError, TypeError, RecursionError, DataError, OperationalError) as error:
        if isinstance(error, OperationalError) and "decode" not in str(error.orig):
            raise
        raise UnreadableEntryError(damaged) from error
    # SQLite takes bytes in any column.
    if any(isinstance(value, bytes) for entry in entries for value in vars(entry).values()):
        raise UnreadableEntryError(damaged)
    return entries
