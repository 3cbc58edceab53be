"""From a recipe and a lot down to each metric and fault."""

from datetime import datetime
from typing import Any

from sqlalchemy import (
    ForeignKey,
    Index,
    UniqueConstraint,
    false,
)
from sqlalchemy.orm import Mapped, mapped_column, relationship

from station.db.models.base import Base, Created, Id, Sha256, folded, only_one, only_where, without
from station.db.models.lut import LutLookup

# The `time_source` of a test whose file gave a time that cannot be right.
SAVED_OVER, AHEAD = "saved over", "arrival"
# Each is true wherever its column is set, and is the condition of an index. With no statistics,
# SQLite would take a plain index for one lot's `structure = 'L3'`, and read half of the plant.
BY_STRUCTURE, BY_OPERATOR = "tests.structure <> ''", "tests.operator <> ''"
BY_VERDICT, BY_RECIPE = "analyses.verdict <> ''", "analyses.recipe_id > 0"
BY_LOOKUP = "analyses.lookup_id > 0"


def _on_request(condition: str, *more: str, current: bool = False) -> Index:
    """Return an index that a query asks for by stating its condition."""
    table, _, condition = condition.partition(".")
    column = condition.partition(" ")[0]
    condition += " AND superseded_at IS NULL" * current
    return Index(f"ix_{table}_{column}", column, *more, **only_where(condition))


class RecipeVersion(Base):
    __tablename__ = "recipes"
    __table_args__ = (
        UniqueConstraint("name", "version"),
        only_one("ix_recipes_active", "name", unless="retired_at"),
    )

    id: Mapped[Id]
    name: Mapped[str]
    version: Mapped[int]
    source: Mapped[str]
    created_at: Mapped[Created]
    retired_at: Mapped[datetime | None]


class Lot(Base):
    __tablename__ = "lots"
    __table_args__ = (
        UniqueConstraint("name", "product"),
        Index("ix_lots_unsummarised", "id", **without("summary")),
        # A list of lots then reads none of their summaries.
        Index("ix_lots_listed", "id", "product", "name", "started_at", "study"),
        Index("ix_lots_folded_name", "folded_name", "product", "name"),
    )

    id: Mapped[Id]
    product: Mapped[str]
    """The name of the recipe."""
    name: Mapped[str]
    started_at: Mapped[datetime]
    """Its earliest test, which puts lots in order."""
    revision: Mapped[int] = mapped_column(server_default="0")
    """Counts its changes."""
    summary: Mapped[str | None] = mapped_column(deferred=True)
    """Derived from its analyses by `lot_summaries`, and safe to set to NULL."""
    study: Mapped[bool] = mapped_column(server_default=false())
    """It is a measurement study, and counts in no yield, trend or alarm."""
    folded_name: Mapped[str | None] = folded("name")


class Board(Base):
    """A board or a cable."""

    __tablename__ = "boards"
    __table_args__ = (
        UniqueConstraint("lot_id", "serial"),
        Index(
            "ix_boards_folded_serial",
            "folded_serial",
            postgresql_ops={"folded_serial": "text_pattern_ops"},
        ),
    )

    id: Mapped[Id]
    lot_id: Mapped[int] = mapped_column(ForeignKey("lots.id"))
    serial: Mapped[str] = mapped_column(index=True)
    folded_serial: Mapped[str | None] = folded("serial")

    lot: Mapped[Lot] = relationship()


class Test(Base):
    """One measurement of one structure on one board. A retest is another row."""

    __tablename__ = "tests"
    __table_args__ = (
        UniqueConstraint("board_id", "structure", "fingerprint"),
        Index("ix_tests_station", "station", "id"),
        Index("ix_tests_tested_at", "tested_at", postgresql_include=["id"]),
        Index("ix_tests_withdrawn", "id", **only_where("withdrawn_at IS NOT NULL")),
        _on_request(BY_STRUCTURE, "id"),
        _on_request(BY_OPERATOR, "id"),
        Index("ix_tests_unarchived", "tested_at", "id", **without("archived")),
    )

    id: Mapped[Id]
    board_id: Mapped[int] = mapped_column(ForeignKey("boards.id"))
    structure: Mapped[str]
    fingerprint: Mapped[str]
    """A hash of its files' hashes, in order of length or of role."""
    tested_at: Mapped[datetime]
    time_source: Mapped[str]
    station: Mapped[str | None]
    operator: Mapped[str | None]
    conditions: Mapped[dict[str, Any]]
    ingested_at: Mapped[Created]
    withdrawn_at: Mapped[datetime | None]
    """Set once it counts nowhere, because it was stored for the wrong board."""
    withdrawn_because: Mapped[str | None]
    claimed_at: Mapped[datetime | None]
    """The time that its file gave, where that was not believed."""
    tied: Mapped[bool | None]
    """It came in one batch with another of its structure, and nothing told which was first."""
    archived: Mapped[bool | None]
    """Set while it has no file in the database, so that an archive run need not look at it."""

    board: Mapped[Board] = relationship()
    files: Mapped[list["TestFile"]] = relationship(order_by="TestFile.position")


class TestFile(Base):
    __tablename__ = "test_files"

    test_id: Mapped[int] = mapped_column(ForeignKey("tests.id"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    sha256: Mapped[Sha256]
    name: Mapped[str]
    length_m: Mapped[float | None]
    origin: Mapped[str | None]
    """Its computer and its absolute path there, where those are known."""
    role: Mapped[str | None]
    """The through or crosstalk path that it measures, in an assembly's set of files."""


class Analysis(Base):
    """What one recipe version and one state of the table made of a test."""

    __tablename__ = "analyses"
    __table_args__ = (
        only_one("ix_analyses_current", "test_id", unless="superseded_at"),
        _on_request(BY_VERDICT, "test_id", current=True),
        _on_request(BY_RECIPE, "test_id", current=True),
        _on_request(BY_LOOKUP),
    )

    id: Mapped[Id]
    test_id: Mapped[int] = mapped_column(ForeignKey("tests.id"), index=True)
    recipe_id: Mapped[int] = mapped_column(ForeignKey("recipes.id"))
    lookup_id: Mapped[int | None] = mapped_column(ForeignKey("lut_lookups.id"))
    software_version: Mapped[str]
    prober: Mapped[str | None]
    verdict: Mapped[str]
    superseded_at: Mapped[datetime | None]
    method: Mapped[str | None]
    reason: Mapped[str | None]
    warnings: Mapped[list[Any]]
    details: Mapped[dict[str, Any]]
    created_at: Mapped[Created]

    test: Mapped[Test] = relationship()
    recipe: Mapped[RecipeVersion] = relationship()
    lookup: Mapped[LutLookup | None] = relationship()
    metrics: Mapped[list["Metric"]] = relationship(order_by="Metric.position")
    faults: Mapped[list["Fault"]] = relationship(order_by="Fault.position")


class Metric(Base):
    """One metric, with the limits that were applied to it, all in `unit`."""

    __tablename__ = "metrics"

    analysis_id: Mapped[int] = mapped_column(ForeignKey("analyses.id"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    frequency_hz: Mapped[float | None]
    value: Mapped[float | None]
    unit: Mapped[str]
    uncertainty_pct: Mapped[float | None]
    error_estimate: Mapped[float | None]
    lower_limit: Mapped[float | None]
    upper_limit: Mapped[float | None]
    verdict: Mapped[str]
    interval: Mapped[float | None]
    """The half-width of a 95 % interval."""
    pair: Mapped[str | None]
    """Only in an assembly."""


class Fault(Base):
    __tablename__ = "faults"

    analysis_id: Mapped[int] = mapped_column(ForeignKey("analyses.id"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    kind: Mapped[str]
    position_m: Mapped[float | None]
    round_trip_s: Mapped[float | None]
    leg: Mapped[str | None]
    resistance_ohm: Mapped[float | None]
    gamma_over_fc_ps: Mapped[float | None]
    step_ohm: Mapped[float | None]
    reflection: Mapped[float | None]
    fails: Mapped[bool]
    extent_m: Mapped[float | None]
    pair: Mapped[str | None]
    """Only in an assembly."""
    pins: Mapped[str | None]
    """Those of a fault in the wire map, with commas between them."""
