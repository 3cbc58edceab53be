"""The look-up table, and the checks of its probers."""

from datetime import datetime
from typing import Any

from sqlalchemy import (
    ForeignKey,
    Index,
    UniqueConstraint,
)
from sqlalchemy.orm import Mapped, mapped_column, relationship

from station.db.models.base import Base, Created, Id, Sha256, only_one


class LutEntry(Base):
    """A fixture pair back to back, at one key."""

    __tablename__ = "lut_entries"
    __table_args__ = (
        UniqueConstraint("prober", "key", "version"),
        only_one("ix_lut_entries_active", "prober", "key", unless="retired_at"),
    )

    id: Mapped[Id]
    prober: Mapped[str]
    key: Mapped[str]
    """The axes below as one canonical text, since SQL takes no two NULLs for equal."""
    version: Mapped[int]
    # The key's parts again, as columns for those who query the table in SQL.
    dk: Mapped[float | None]
    df: Mapped[float | None]
    via_through_mil: Mapped[float | None]
    via_stub_mil: Mapped[float | None]
    other_axes: Mapped[dict[str, Any]]
    origin: Mapped[str]
    method: Mapped[str]
    differential: Mapped[bool]
    reference_ohm: Mapped[float]
    start_hz: Mapped[float]
    stop_hz: Mapped[float]
    points: Mapped[int]
    eps_eff: Mapped[float | None]
    details: Mapped[dict[str, Any]]
    note: Mapped[str | None]
    software_version: Mapped[str]
    created_at: Mapped[Created]
    retired_at: Mapped[datetime | None]
    table_zstd: Mapped[bytes] = mapped_column(deferred=True)

    sources: Mapped[list["LutSource"]] = relationship(order_by="LutSource.position")


class LutSource(Base):
    __tablename__ = "lut_sources"

    entry_id: Mapped[int] = mapped_column(ForeignKey("lut_entries.id"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    sha256: Mapped[Sha256]
    name: Mapped[str]
    length_m: Mapped[float | None]


class LutLookup(Base):
    """One blend of entries, shared by every analysis that used it."""

    __tablename__ = "lut_lookups"

    id: Mapped[Id]
    fingerprint: Mapped[str] = mapped_column(unique=True)
    prober: Mapped[str]
    key: Mapped[str]

    weights: Mapped[list["LutWeight"]] = relationship(order_by="LutWeight.weight.desc()")


class LutWeight(Base):
    __tablename__ = "lut_weights"

    lookup_id: Mapped[int] = mapped_column(ForeignKey("lut_lookups.id"), primary_key=True)
    entry_id: Mapped[int] = mapped_column(ForeignKey("lut_entries.id"), primary_key=True)
    weight: Mapped[float]

    entry: Mapped[LutEntry] = relationship(lazy="joined")


class ProberCheck(Base):
    """A check coupon measured through the table. It is no board, and counts in no lot."""

    __tablename__ = "prober_checks"
    __table_args__ = (
        Index("ix_prober_checks_time", "prober", "checked_at", "station"),
        Index("ix_prober_checks_probe", "prober", "station", "checked_at"),
    )

    id: Mapped[Id]
    prober: Mapped[str] = mapped_column(index=True)
    station: Mapped[str | None]
    coupon: Mapped[str]
    sha256: Mapped[Sha256]
    length_m: Mapped[float]
    lookup_id: Mapped[int] = mapped_column(ForeignKey("lut_lookups.id"))
    points: Mapped[list[Any]]
    deviation_pct: Mapped[float | None]
    tolerance_pct: Mapped[float]
    passed: Mapped[bool]
    checked_at: Mapped[datetime]
    due_at: Mapped[datetime]
