"""Raw files, and those that did not become a test."""

from datetime import datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    ForeignKey,
    Index,
    UniqueConstraint,
)
from sqlalchemy.orm import Mapped, mapped_column

from station.db.models.base import Base, Created, Id, without


class StoredFile(Base):
    """A file exactly as it came, compressed by `station.db.codec`."""

    __tablename__ = "raw_files"

    sha256: Mapped[str] = mapped_column(primary_key=True)
    size_bytes: Mapped[int]
    content_zstd: Mapped[bytes] = mapped_column(deferred=True)
    """Empty while the file is in an archive."""


class Pack(Base):
    """A file of an archive, which holds many raw files."""

    __tablename__ = "packs"
    __table_args__ = (UniqueConstraint("location", "name"),)

    id: Mapped[Id]
    location: Mapped[str]
    """The archive's folder or URL, which holds no credential."""
    name: Mapped[str]
    size_bytes: Mapped[int] = mapped_column(BigInteger)


class ArchivedFile(Base):
    """Where in a pack a file's stored bytes are."""

    __tablename__ = "archived_files"

    sha256: Mapped[str] = mapped_column(ForeignKey("raw_files.sha256"), primary_key=True)
    pack_id: Mapped[int] = mapped_column(ForeignKey("packs.id"), index=True)
    offset_bytes: Mapped[int] = mapped_column(BigInteger)
    length_bytes: Mapped[int] = mapped_column(BigInteger)


class RefusedFile(Base):
    """One version of a file that could not become a test, and why."""

    __tablename__ = "refused_files"
    __table_args__ = (
        Index("ix_refused_files_open", "refused_at", **without("resolution")),
        Index("ix_refused_files_listed", "id", **without("resolution")),
        Index("ix_refused_files_unarchived", "refused_at", "id", **without("archived")),
    )

    id: Mapped[Id]
    product: Mapped[str]
    host: Mapped[str]
    path: Mapped[str] = mapped_column(index=True)
    sha256: Mapped[str | None] = mapped_column(ForeignKey("raw_files.sha256"), index=True)
    """Not set where the file could not be read."""
    modified_at: Mapped[datetime | None]
    facts: Mapped[dict[str, Any]]
    """What flags and a manifest said about it, which a retry needs."""
    reason: Mapped[str]
    refused_at: Mapped[Created]
    resolution: Mapped[str | None]
    """`stored`, `replaced` or `dismissed`, once nobody need look at it."""
    lot: Mapped[str | None]
    serial: Mapped[str | None]
    structure: Mapped[str | None]
    archived: Mapped[bool | None]
    """Set while it has no file in the database, so that an archive run need not look at it."""

    @property
    def names(self) -> dict[str, str]:
        """Those of the three above that are known."""
        names = {"lot": self.lot, "serial": self.serial, "structure": self.structure}
        return {name: value for name, value in names.items() if value}


class WatchedFile(Base):
    """A file that a watcher has dealt with, and need not read again while it looks the same."""

    __tablename__ = "watched_files"

    product: Mapped[str] = mapped_column(primary_key=True)
    host: Mapped[str] = mapped_column(primary_key=True)
    path: Mapped[str] = mapped_column(primary_key=True)
    size_bytes: Mapped[int] = mapped_column(BigInteger)
    modified_ns: Mapped[int] = mapped_column(BigInteger)
