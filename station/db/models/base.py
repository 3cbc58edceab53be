"""What every table shares: its types, and how its constraints are named."""

from dataclasses import fields
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeVar

from sqlalchemy import (
    JSON,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    MetaData,
    Text,
    TypeDecorator,
    text,
)
from sqlalchemy.orm import DeclarativeBase, mapped_column

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

R = TypeVar("R", bound="DataclassInstance")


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


def only_where(condition: str) -> dict[str, Any]:
    """Keep an index to some rows. SQLite takes it only for a query that repeats the condition."""
    return dict.fromkeys(("sqlite_where", "postgresql_where"), text(condition))


def without(column: str) -> dict[str, Any]:
    """Keep an index to the rows in which a column is not set."""
    return only_where(f"{column} IS NULL")


def folded(name: str) -> Any:
    """Return a column that holds another in no case. SQLite folds only the letters of ASCII."""

    def fold(insert: Any) -> str | None:
        value: str | None = insert.get_current_parameters().get(name)
        return value and value.casefold()

    return mapped_column(default=fold, deferred=True)


def only_one(name: str, *columns: str, unless: str) -> Index:
    """Allow one row per value of `columns` among those whose `unless` is not set."""
    return Index(name, *columns, unique=True, **without(unless))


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
