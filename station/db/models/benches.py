"""Watchers, and the serials that are scanned at them."""

from datetime import datetime
from typing import Any

from sqlalchemy import (
    ForeignKey,
    Index,
    UniqueConstraint,
)
from sqlalchemy.orm import Mapped, mapped_column

from station.db.models.base import Base, Id


class Bench(Base):
    """A watcher, as its last heartbeat left it."""

    __tablename__ = "benches"
    __table_args__ = (UniqueConstraint("name", "host", "product", "folder"),)

    id: Mapped[Id]
    name: Mapped[str]
    """Its --station, or else its computer."""
    host: Mapped[str]
    product: Mapped[str]
    folder: Mapped[str]
    account: Mapped[str | None]
    """That of its token. Not set for a watcher that opens the database itself."""
    last_seen_at: Mapped[datetime]
    waiting: Mapped[int]
    """The files that it has seen and that are not stored yet."""
    stopped: Mapped[bool]
    """It was told to stop, so its silence is no fault."""


class Scan(Base):
    """A serial that an operator has scanned. Only a bench's newest can be waiting for a file."""

    __tablename__ = "scans"
    __table_args__ = (Index("ix_scans_bench", "bench", "id"),)

    id: Mapped[Id]
    bench: Mapped[str]
    product: Mapped[str]
    lot: Mapped[str]
    serial: Mapped[str]
    operator: Mapped[str]
    wanted: Mapped[list[Any]]
    """Each file that is still to come, as its structure and, if that has several, its length."""
    turn: Mapped[int]
    """Counts the files that it has taken."""
    heard: Mapped[bool]
    """The watcher has looked at its folder in this turn."""
    scanned_at: Mapped[datetime]
    expires_at: Mapped[datetime]
    ended: Mapped[str | None]
    note: Mapped[str | None]
    """Why it was rejected, or a warning."""
    last_test_id: Mapped[int]
    """The plant's newest test when it last changed, which tells what has come since."""


class ScanFile(Base):
    """A file that a scan took or, with no structure, one that was refused as nobody's."""

    __tablename__ = "scan_files"

    id: Mapped[Id]
    scan_id: Mapped[int] = mapped_column(ForeignKey("scans.id"), index=True)
    structure: Mapped[str | None]
    length_m: Mapped[float | None]
    role: Mapped[str | None]
    path: Mapped[str]
    sha256: Mapped[str | None] = mapped_column(index=True)
    saved_at: Mapped[datetime | None]
    outcome: Mapped[str]
    """A verdict, `refused`, `repeated`, or `waiting` for the other lengths."""
    reason: Mapped[str | None]
    taken_at: Mapped[datetime]
