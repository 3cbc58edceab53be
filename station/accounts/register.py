"""Users and tokens. They share one set of names, so a name in the audit trail means one thing."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, Self

from sqlalchemy import select
from sqlalchemy.orm import Session

from station.actor import Actor, Role
from station.db import audit
from station.db.models import AccountRow, now
from station.errors import InputError, NotFoundError

Kind = Literal["user", "token"]
ACTIVE = AccountRow.revoked_at.is_(None)


@dataclass(frozen=True)
class Account:
    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None

    @classmethod
    def of(cls, row: AccountRow, **more: Any) -> Self:
        return cls(row.name, Role(row.role), row.created_at, row.revoked_at, **more)


def actor_of(row: AccountRow) -> Actor:
    """The number tells apart two accounts that had one name, one after the other."""
    return Actor(row.name, f"{row.kind} {row.id}", Role(row.role))


def find(session: Session, name: str) -> AccountRow | None:
    query = select(AccountRow).where(AccountRow.folded_name == name.casefold(), ACTIVE)
    return session.scalar(query)


def get(session: Session, kind: Kind, name: str) -> AccountRow:
    row = find(session, name)
    if row is None or row.kind != kind:
        raise NotFoundError(f"there is no {kind} {name}. `station {kind} list` shows the names.")
    return row


def find_token(session: Session, secret_hash: str) -> AccountRow | None:
    query = select(AccountRow).filter_by(kind="token", secret_hash=secret_hash).where(ACTIVE)
    return session.scalar(query)


def listed(session: Session, kind: Kind, revoked: bool) -> list[Account]:
    query = select(AccountRow).filter_by(kind=kind).where(*[ACTIVE] * (not revoked))
    rows = sorted(session.scalars(query), key=lambda row: (row.folded_name, row.id))
    return list(map(Account.of, rows))


def add(session: Session, kind: Kind, name: str, role: Role, secret_hash: str) -> AccountRow:
    if taken := find(session, name):
        raise InputError(
            f"there is already a {taken.kind} {taken.name}. Choose another name, or revoke it."
        )
    row = AccountRow(
        kind=kind, name=name, folded_name=name.casefold(), role=role.value, secret_hash=secret_hash
    )
    session.add(row)
    session.flush()
    record(session, row, "add", f"Added the {kind} {name}, with the role {role}")
    return row


def revoke(session: Session, row: AccountRow) -> None:
    row.revoked_at, row.secret_hash = now(), ""
    record(session, row, "revoke", f"Revoked the {row.kind} {row.name}")


def record(session: Session, row: AccountRow, deed: str, summary: str) -> None:
    details = {"account": row.id, "name": row.name, "role": row.role}
    audit.append(session, f"{row.kind} {deed}", summary, details=details)
