"""The plant's settings. They are `plant` entries on the audit trail, and the newest holds."""

from dataclasses import asdict, dataclass
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from station.db import audit
from station.db.models import AuditEntry

PLANT = "plant"


@dataclass(frozen=True)
class Logo:
    sha256: str
    """Of a stored file."""
    media_type: str
    size_bytes: int


@dataclass(frozen=True)
class Shift:
    """It lasts until the next one starts."""

    name: str
    starts_at: str
    """The plant's local time, as HH:MM."""


@dataclass(frozen=True)
class Plant:
    """A new setting needs a default, for the entries that were made without it."""

    name: str | None = None
    logo: Logo | None = None
    time_zone: str | None = None
    shifts: tuple[Shift, ...] = ()
    """The earliest in the day first."""

    @property
    def zone(self) -> tzinfo:
        return ZoneInfo(self.time_zone) if self.time_zone else UTC


def read_plant(session: Session) -> Plant:
    query = audit.entries_query().where(AuditEntry.action == PLANT)
    newest = audit.read_entries(session, query.order_by(None).order_by(-AuditEntry.id).limit(1))
    if not newest:
        return Plant()
    stored = dict(newest[0].details)
    stored["logo"] = stored["logo"] and Logo(**stored["logo"])
    stored["shifts"] = tuple(Shift(**shift) for shift in stored["shifts"])
    return Plant(**stored)


def record_plant(session: Session, plant: Plant) -> None:
    """Store its logo's file first. Settings that are as they were add no entry."""
    before, settings = asdict(read_plant(session)), asdict(plant)
    if changed := [name.replace("_", " ") for name in settings if settings[name] != before[name]]:
        logo = plant.logo.sha256 if plant.logo else None
        summary = f"Set the plant's {', '.join(changed)}."
        audit.append(session, PLANT, summary, details=settings, sha256=logo)
