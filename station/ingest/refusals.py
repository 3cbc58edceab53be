"""Recording a refused file with its bytes, and closing the record once it is dealt with."""

import os
from collections.abc import Iterable, Mapping

from sqlalchemy import bindparam, or_, select
from sqlalchemy.orm import Session

from station.db.blobs import PackedFile, store_file
from station.db.database import Database
from station.db.models import RefusedFile, now
from station.db.refusals import REPLACED, STORED
from station.ingest.arrivals import UNDATED, UPLOADED, Arrival, Place
from station.ingest.identify import Subject
from station.ingest.scans.claims import claim_for_refusal
from station.names import storable
from station.recipes.clues import DOUBT, names_of
from station.recipes.recipe import Recipe

_OPEN = select(RefusedFile).where(
    RefusedFile.product == bindparam("product"),
    RefusedFile.resolution.is_(None),
    or_(RefusedFile.path == bindparam("path"), RefusedFile.sha256 == bindparam("sha256")),
)


def _names(recipe: Recipe, record: RefusedFile) -> dict[str, str]:
    return names_of(recipe, record.facts) | record.names


def _agree(a: Mapping[str, str], b: Mapping[str, str]) -> bool:
    return all(a[name].casefold() == b[name].casefold() for name in a.keys() & b.keys())


def record_refusal(database: Database, recipe: Recipe, arrival: Arrival, reason: str) -> None:
    """Keep a file and its cause. The same file for the same cause again changes nothing."""
    content = arrival.readable
    packed = PackedFile.of(content.file) if content else None
    key = {
        "product": recipe.name,
        "host": arrival.place.host,
        "path": arrival.place.path,
        "sha256": packed.sha256 if packed else None,
    }
    names = names_of(recipe, arrival.facts)
    with database.writing() as session:
        # An analyser that always saves under one name may save the same empty file for two boards.
        alike = session.scalars(select(RefusedFile).filter_by(**key).order_by(RefusedFile.id))
        kin = (one for one in alike if (DOUBT in one.facts) == (DOUBT in arrival.facts))
        record = next((one for one in kin if _agree(_names(recipe, one), names)), None)
        if packed:
            store_file(session, packed)
        if record is None:
            record = RefusedFile(**key, modified_at=content.modified_at if content else None)
            session.add(record)
        elif content and content.modified_at != record.modified_at and UNDATED not in arrival.facts:
            # The same bytes were saved anew, and whoever saved them is waiting for a verdict.
            record.modified_at, record.refused_at = content.modified_at, now()
        record.reason, record.facts = storable(reason), arrival.facts
        for name, value in names.items():
            setattr(record, name, value)
        if record.resolution == REPLACED:
            record.resolution = None
        claim_for_refusal(session, arrival, reason)


def _renamed(recipe: Recipe, record: RefusedFile, place: Place, subject: Subject) -> bool:
    """Whether a refused file has become the one at `place`, and was not copied there."""
    if not (place.uploaded or UPLOADED in record.facts):
        return not os.path.exists(record.path)  # noqa: PTH110
    # There is no disk to ask. A refusal that names another board stays open for that one.
    names = _names(recipe, record)
    return "serial" not in names or _agree(names, vars(subject))


def settled_by(
    session: Session, recipe: Recipe, subject: Subject, files: Iterable[tuple[Place, str]]
) -> dict[int, str]:
    """Return the resolution of each open refusal that a test's files, with their hashes, end."""
    resolutions = {}
    for place, sha256 in files:
        values = {"product": recipe.name, "path": place.path, "sha256": sha256}
        for record in session.scalars(_OPEN, values):
            same_host, same_path = record.host == place.host, record.path == place.path
            if record.sha256 == sha256:
                if same_path or (same_host and _renamed(recipe, record, place, subject)):
                    resolutions[record.id] = STORED
            elif same_host and (place.refusal_id is None or record.id < place.refusal_id):
                # Only a new file of the same board takes its place.
                names = _names(recipe, record)
                if "serial" in names and _agree(names, vars(subject)):
                    resolutions[record.id] = REPLACED
    return resolutions


def settle(
    session: Session, recipe: Recipe, subject: Subject, files: Iterable[tuple[Place, str]]
) -> None:
    for refusal_id, resolution in settled_by(session, recipe, subject, files).items():
        session.get_one(RefusedFile, refusal_id).resolution = resolution
        session.flush()
