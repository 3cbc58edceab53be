"""Releasing a lot."""

from station.names import checked_reason
from station.operations.lots.status import LotStatus, changing, status_now
from station.quality.release.decisions import record_release
from station.quality.release.status import due_release, lot_status


def release_lot(db: str, lot: str, reason: str, product: str | None = None) -> LotStatus:
    """Return the lot's state afterwards. For a held lot that is `held`, and nothing changes."""
    reason = checked_reason(reason)
    with changing(db, lot, product) as (session, evidence):
        status = lot_status(evidence)
        if frozen := due_release(evidence, status):
            record_release(session, evidence, frozen, reason)
            return status_now(session, evidence)
        return status
