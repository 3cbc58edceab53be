"""The schema. A change here needs the same change in a migration; a test compares the two."""

from dataclasses import fields
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeVar

from sqlalchemy import (
    JSON,
    BigInteger,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    MetaData,
    Text,
    TypeDecorator,
    UniqueConstraint,
    false,
    text,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

R = TypeVar("R", bound="DataclassInstance")
# The `time_source` of a test whose file gave a time that cannot be right.
SAVED_OVER, AHEAD = "saved over", "arrival"


def now() -> datetime:
    return datetime.now(UTC)


class Utc(TypeDecorator[datetime]):
    """A time stored as UTC without a zone, which both engines read back alike."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


Id = Annotated[int, mapped_column(primary_key=True)]
Created = Annotated[datetime, mapped_column(default=now)]
Sha256 = Annotated[str, mapped_column(ForeignKey("raw_files.sha256"), index=True)]


def _without(column: str) -> dict[str, Any]:
    """Keep an index to the rows in which a column is not set."""
    return dict.fromkeys(("sqlite_where", "postgresql_where"), text(f"{column} IS NULL"))


def _only_one(name: str, *columns: str, unless: str) -> Index:
    """Allow one row per value of `columns` among those whose `unless` is not set."""
    return Index(name, *columns, unique=True, **_without(unless))


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        float: Double,
        datetime: Utc,
        dict[str, Any]: JSON,
        list[Any]: JSON,
    }

    def record(self, kind: type[R], **more: Any) -> R:
        """Return the row as a dataclass, whose fields are its columns unless given here."""
        names = (field.name for field in fields(kind) if field.name not in more)
        return kind(**{name: getattr(self, name) for name in names}, **more)


class StoredFile(Base):
    """A file exactly as it came, compressed with Zstandard."""

    __tablename__ = "raw_files"

    sha256: Mapped[str] = mapped_column(primary_key=True)
    size_bytes: Mapped[int]
    content_zstd: Mapped[bytes] = mapped_column(deferred=True)


class RecipeVersion(Base):
    __tablename__ = "recipes"
    __table_args__ = (
        UniqueConstraint("name", "version"),
        _only_one("ix_recipes_active", "name", unless="retired_at"),
    )

    id: Mapped[Id]
    name: Mapped[str]
    version: Mapped[int]
    source: Mapped[str]
    created_at: Mapped[Created]
    retired_at: Mapped[datetime | None]


class LutEntry(Base):
    """A fixture pair back to back, at one key."""

    __tablename__ = "lut_entries"
    __table_args__ = (
        UniqueConstraint("prober", "key", "version"),
        _only_one("ix_lut_entries_active", "prober", "key", unless="retired_at"),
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


class Lot(Base):
    __tablename__ = "lots"
    __table_args__ = (
        UniqueConstraint("name", "product"),
        Index("ix_lots_unsummarised", "id", **_without("summary")),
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
    folded_serial: Mapped[str | None] = mapped_column(
        default=lambda insert: insert.get_current_parameters()["serial"].casefold(), deferred=True
    )
    """For a search in any case. SQLite folds only the letters of ASCII."""

    lot: Mapped[Lot] = relationship()


class Test(Base):
    """One measurement of one structure on one board. A retest is another row."""

    __tablename__ = "tests"
    __table_args__ = (
        UniqueConstraint("board_id", "structure", "fingerprint"),
        Index("ix_tests_station", "station", "id"),
    )

    id: Mapped[Id]
    board_id: Mapped[int] = mapped_column(ForeignKey("boards.id"))
    structure: Mapped[str]
    fingerprint: Mapped[str]
    """A hash of its files' hashes, in order of length."""
    tested_at: Mapped[datetime] = mapped_column(index=True)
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


class Analysis(Base):
    """What one recipe version and one state of the table made of a test."""

    __tablename__ = "analyses"
    __table_args__ = (_only_one("ix_analyses_current", "test_id", unless="superseded_at"),)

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


class RefusedFile(Base):
    """One version of a file that could not become a test, and why."""

    __tablename__ = "refused_files"
    __table_args__ = (Index("ix_refused_files_open", "refused_at", **_without("resolution")),)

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
    path: Mapped[str]
    sha256: Mapped[str | None] = mapped_column(index=True)
    saved_at: Mapped[datetime | None]
    outcome: Mapped[str]
    """A verdict, `refused`, `repeated`, or `waiting` for the other lengths."""
    reason: Mapped[str | None]
    taken_at: Mapped[datetime]


class AuditEntry(Base):
    """Who did what, when and why. Triggers refuse to change or delete a row."""

    __tablename__ = "audit_entries"
    __table_args__ = (
        Index("ix_audit_entries_lot", "product", "lot"),
        Index("ix_audit_entries_action", "action", "product", "lot"),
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
    sha256: Mapped[str | None] = mapped_column(ForeignKey("raw_files.sha256"))
    """Of a file that belongs to it, such as a release's certificate."""
    previous_hash: Mapped[str]
    hash: Mapped[str]


class AccountRow(Base):
    """A person with a password, or a program with a token. A revoked one keeps its row."""

    __tablename__ = "accounts"
    __table_args__ = (_only_one("ix_accounts_active", "folded_name", unless="revoked_at"),)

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


class EventRow(Base):
    """Something that happened, written by the transaction that caused it."""

    __tablename__ = "events"

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    """Counts from 1 in the order of commits, with no gaps."""
    type: Mapped[str]
    at: Mapped[datetime]
    product: Mapped[str | None]
    data: Mapped[dict[str, Any]]


class Notice(Base):
    """A due check or a silence that has had its event."""

    __tablename__ = "notices"

    key: Mapped[str] = mapped_column(primary_key=True)


class LotState(Base):
    """The state that was last announced. Whether a lot may ship is never read from here."""

    __tablename__ = "lot_states"
    __table_args__ = (UniqueConstraint("product", "folded_lot", "lot"),)

    id: Mapped[Id]
    product: Mapped[str]
    lot: Mapped[str]
    folded_lot: Mapped[str]
    state: Mapped[str | None]
    notes: Mapped[str | None]
    """What lets the next test skip most of the lot. It is safe to set to NULL."""
    stale: Mapped[bool] = mapped_column(index=True)
    """It is left for the sweep to assess."""
    revision: Mapped[int]
    """Counts the transactions that may have changed the state."""


class RaisedAlarm(Base):
    """One drift of a product, however many lots and metrics show it."""

    __tablename__ = "alarms"

    id: Mapped[Id]
    product: Mapped[str] = mapped_column(index=True)
    cause: Mapped[str]
    cause_text: Mapped[str]
    station: Mapped[str | None]
    prober: Mapped[str | None]
    series: Mapped[list[Any]]
    first_lot_id: Mapped[int] = mapped_column(ForeignKey("lots.id"))
    last_lot_id: Mapped[int] = mapped_column(ForeignKey("lots.id"))
    raised_at: Mapped[datetime | None]
    """Not set for one that was already old when it was found, and so has had no event."""
    ended_at: Mapped[datetime | None]

    first_lot: Mapped[Lot] = relationship(foreign_keys="RaisedAlarm.first_lot_id")
    last_lot: Mapped[Lot] = relationship(foreign_keys="RaisedAlarm.last_lot_id")


class SubscriptionRow(Base):
    """Where events are sent. A removed one keeps its row, so that its id is not used again."""

    __tablename__ = "subscriptions"
    __table_args__ = (_only_one("ix_subscriptions_active", "name", unless="removed_at"),)

    id: Mapped[Id]
    name: Mapped[str]
    kind: Mapped[str]
    target: Mapped[str]
    secret: Mapped[str | None]
    """Signing needs the secret itself, so a hash would not do."""
    types: Mapped[list[Any]]
    products: Mapped[list[Any]]
    verdicts: Mapped[list[Any]]
    created_at: Mapped[Created]
    removed_at: Mapped[datetime | None]
    delivered: Mapped[int]
    last_delivered_at: Mapped[datetime | None]
    failures: Mapped[int]
    """In a row."""
    courier: Mapped[str | None]
    """Who is sending to it now."""
    busy_until: Mapped[datetime]
    """The end of that courier's turn, or of the pause after a failure."""


class DeliveryRow(Base):
    """An event that a subscription has yet to get. The row goes once it has."""

    __tablename__ = "deliveries"
    __table_args__ = (Index("ix_deliveries_turn", "subscription_id", "attempts", "event_id"),)

    subscription_id: Mapped[int] = mapped_column(ForeignKey("subscriptions.id"), primary_key=True)
    event_id: Mapped[int] = mapped_column(ForeignKey("events.id"), primary_key=True)
    queued_at: Mapped[datetime]
    attempts: Mapped[int]
    next_at: Mapped[datetime | None]
    """Not set once it has been given up."""
    error: Mapped[str | None]
