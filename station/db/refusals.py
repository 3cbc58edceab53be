"""The files that were refused, as every front end shows them."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from station.db.models import RefusedFile, Test
from station.errors import NotFoundError

STORED, REPLACED, DISMISSED = "stored", "replaced", "dismissed"
# In the reason of every file that waits for the other files of its test.
INCOMPLETE = "is incomplete: the"


@dataclass(frozen=True)
class RefusalRecord:
    id: int
    product: str
    host: str
    path: str
    reason: str
    refused_at: datetime
    sha256: str | None
    """Of its bytes, which are kept. Not set where they could not be read."""
    resolution: str | None
    lot: str | None
    serial: str | None
    structure: str | None


def find_refusals(
    session: Session, product: str | None = None, resolved: bool = False
) -> list[RefusalRecord]:
    """Return the refusals that need somebody, or with `resolved` all of them, oldest first."""
    query = select(*(getattr(RefusedFile, field.name) for field in fields(RefusalRecord)))
    if product is not None:
        query = query.where(RefusedFile.product == product)
    if not resolved:
        query = query.where(RefusedFile.resolution.is_(None))
    return [RefusalRecord(*row) for row in session.execute(query.order_by(RefusedFile.id))]


def refused_since_last_test(session: Session, station: str | None) -> RefusalRecord | None:
    """Return the newest open refusal that may be a station's, unless it has stored a test since."""
    query = select(RefusedFile).where(RefusedFile.resolution.is_(None))
    last = select(Test.ingested_at).order_by(Test.id.desc()).limit(1)
    if since := session.scalar(last.where(Test.station == station) if station else last):
        query = query.where(RefusedFile.refused_at > since)
    if station:
        named = RefusedFile.facts["flags", "station"].as_string() == station
        query = query.where(named | RefusedFile.path.contains(station, autoescape=True))
    for row in session.scalars(query.order_by(RefusedFile.refused_at.desc())):
        # Without the flag, a station's name can only have come from the file's path.
        flagged = row.facts["flags"].get("station")
        if station is None or (flagged == station if flagged else station in row.path):
            return row.record(RefusalRecord)
    return None


def choose_refusals(
    session: Session, ids: Collection[int] | None, product: str | None = None
) -> list[RefusalRecord]:
    """Return the open refusals with these ids, or with None all that are open."""
    found = find_refusals(session, product)
    if unknown := sorted(set(ids or ()) - {record.id for record in found}):
        raise NotFoundError(f"there is no open refusal {unknown[0]}. See `station refused list`.")
    return [record for record in found if ids is None or record.id in ids]
