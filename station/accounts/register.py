"""Users and tokens. They share one set of names, so a name in the audit trail means one thing."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, Self

from sqlalchemy import func, select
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


@dataclass(frozen=True)
class Census:
    users: int
    tokens: int
    revoked: int

    @property
    def never_any(self) -> bool:
        """A revoked account counts, so that no revocation can open the pages."""
        return not (self.users or self.tokens or self.revoked)


def census(session: Session) -> Census:
    users, tokens = (func.count().filter(ACTIVE, AccountRow.kind == k) for k in ("user", "token"))
    query = select(users, tokens, func.count().filter(~ACTIVE)).select_from(AccountRow)
    return Census(*session.execute(query).one())


def actor_of(row: AccountRow) -> Actor:
    """The number tells apart two accounts that had one name, one after the other."""
    return Actor(row.name, f"{row.kind} {row.id}", Role(row.role))


def find(session: Session, name: str) -> AccountRow | None:
    query = select(AccountRow).where(AccountRow.folded_name == name.casefold(), ACTIVE)
    return session.scalar(query)


def get(session: Session, kind: Kind, name: str) -> AccountRow:
    row = find(session, name)
    if row is None or row.kind != kind:
        raise NotFoundError(f"there is no {kind} {name}, or it has been revoked.")
    return row


def find_token(session: Session, secret_hash: str) -> AccountRow | None:
    query = select(AccountRow).filter_by(kind="token", secret_hash=secret_hash).where(ACTIVE)
    return session.scalar(query)


def listed(
    session: Session, kind: Kind, revoked: bool, after: int = 0, most: int | None = None
) -> list[tuple[int, Account]]:
    """Return them with their ids, the oldest first."""
    query = select(AccountRow).filter_by(kind=kind).where(AccountRow.id > after)
    query = (query if revoked else query.where(ACTIVE)).order_by(AccountRow.id).limit(most)
    return [(row.id, Account.of(row)) for row in session.scalars(query)]


def add(session: Session, kind: Kind, name: str, role: Role, secret_hash: str) -> AccountRow:
    if taken := find(session, name):
        raise InputError(
            f"there is already a {taken.kind} {taken.name}. Revoke it, or choose another name."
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
    audit.append(session, f"{row.kind}-{deed}", f"{summary}.", details=details)
