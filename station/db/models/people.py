"""Accounts, and the audit trail of what they did."""

from datetime import datetime
from typing import Any

from sqlalchemy import (
    ForeignKey,
    Index,
)
from sqlalchemy.orm import Mapped, mapped_column

from station.db.models.base import Base, Created, Id, folded, only_one


class AuditEntry(Base):
    """Who did what, when and why. Triggers refuse to change or delete a row."""

    __tablename__ = "audit_entries"
    __table_args__ = (
        Index("ix_audit_entries_lot", "product", "lot"),
        Index("ix_audit_entries_action", "action", "product", "lot"),
        Index("ix_audit_entries_folded_lot", "folded_lot", "action", "product", "lot"),
    )

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    """Counts from 1, with no gaps."""
    at: Mapped[datetime]
    actor: Mapped[str]
    via: Mapped[str]
    action: Mapped[str]
    product: Mapped[str | None]
    lot: Mapped[str | None]
    serial: Mapped[str | None]
    summary: Mapped[str]
    reason: Mapped[str | None]
    details: Mapped[dict[str, Any]]
    sha256: Mapped[str | None] = mapped_column(ForeignKey("raw_files.sha256"), index=True)
    """Of a file that belongs to it, such as a release's certificate."""
    previous_hash: Mapped[str]
    hash: Mapped[str]
    folded_lot: Mapped[str | None] = folded("lot")


class AccountRow(Base):
    """A person with a password, or a program with a token. A revoked one keeps its row."""

    __tablename__ = "accounts"
    __table_args__ = (only_one("ix_accounts_active", "folded_name", unless="revoked_at"),)

    id: Mapped[Id]
    kind: Mapped[str]
    name: Mapped[str]
    folded_name: Mapped[str]
    role: Mapped[str]
    secret_hash: Mapped[str] = mapped_column(index=True)
    """Argon2 of a password, or SHA-256 of a token."""
    created_at: Mapped[Created]
    revoked_at: Mapped[datetime | None]


class SignInRow(Base):
    __tablename__ = "sign_ins"

    secret_hash: Mapped[str] = mapped_column(primary_key=True)
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), index=True)
    expires_at: Mapped[datetime]
