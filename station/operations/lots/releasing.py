"""Releasing a lot, and freezing its certificate."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from station.actor import Role, current_actor, require
from station.db.audit import Entry
from station.db.blobs import PackedFile, store_file
from station.db.database import Database
from station.db.models import now
from station.errors import UnavailableError
from station.formats.text import RawFile
from station.names import checked_reason
from station.operations.lots.status import LotStatus, known_lot, status_now
from station.quality.records import Records
from station.quality.release.decisions import record_release
from station.quality.release.evidence import RELEASE, Evidence, read_evidence
from station.quality.release.seen import require_seen_boards
from station.quality.release.status import due_release, lot_status

# A lot that changes this often within seconds is still being tested.
MOST_ATTEMPTS = 3


def release_lot(
    db: str, lot: str, reason: str, product: str | None = None, seen: LotStatus | None = None
) -> LotStatus:
    """Return the lot's state afterwards. For a held lot that is `held`, and nothing changes.

    The certificate takes seconds, so it is made while the benches can still write. It is stored
    only if the lot is then the same. With `seen`, the state that the person was shown, a lot
    that has changed since is refused.
    """
    require(Role.ENGINEER)
    reason = checked_reason(reason)
    with Database.open(db, "write") as database:
        for _ in range(MOST_ATTEMPTS):
            with database.snapshot() as session:
                evidence = known_lot(session, lot, product)
                status = lot_status(evidence)
                if seen:
                    require_seen_boards(seen, status)
                if not (frozen := due_release(evidence, status)):
                    return status

                from station.reports.certificate.contents import read_contents
                from station.reports.certificate.document import render

                at = now()
                released = _once_released(evidence, frozen, reason, at)
                contents = read_contents(session, evidence, released, at)
            file = PackedFile.of(RawFile("certificate", render(contents, Records(database))))
            with database.writing() as session:
                evidence = read_evidence(session, evidence.product, evidence.lot)
                latest = lot_status(evidence)
                if latest == status and due_release(evidence, latest) == frozen:
                    store_file(session, file)
                    record_release(session, evidence, frozen, reason, file.sha256, at)
                    after = status_now(session, evidence)
                    return replace(after, warnings=(*after.warnings, *contents.warnings))
                if not due_release(evidence, latest):
                    return latest
    raise UnavailableError(
        f"lot {lot} kept changing while its certificate was made, and is not released. Release "
        "it when testing has finished."
    )


def _once_released(lot: Evidence, frozen: dict[str, Any], reason: str, at: datetime) -> LotStatus:
    """Return the state that the lot will have, by adding a release that is not stored."""
    actor = current_actor()
    entry = Entry(
        id=max((entry.id for entry in lot.entries), default=0) + 1,
        at=at,
        actor=actor.name,
        via=actor.via,
        action=RELEASE,
        product=lot.product,
        lot=lot.lot,
        serial=None,
        summary="",
        reason=reason,
        details=frozen,
        sha256=None,
        previous_hash="",
        hash="",
    )
    return lot_status(replace(lot, entries=[*lot.entries, entry]))
