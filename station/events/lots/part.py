"""A lot's state from the few boards that have changed, where nothing else can hold it.

Boards that are in order add no hold, so `lot_status` is asked about the lot without them.
"""

from dataclasses import replace

from sqlalchemy.orm import Session

from station.db.audit import Entry
from station.events.lots.notes import Notes
from station.events.lots.reach import Touch
from station.quality.release.evidence import (
    DISPOSITIONS,
    HOLD,
    PLAN,
    RELEASE,
    Evidence,
    Part,
    read_evidence,
)
from station.quality.release.status import LotStatus, lot_status


def assess_part(
    session: Session, product: str, lot: str, before: str, notes: Notes, touch: Touch
) -> tuple[LotStatus, Notes] | None:
    """Return None where only the whole lot can tell. Of the status, use the state and the holds."""
    part = read_evidence(session, product, lot, Part(notes.spellings, notes.changed))
    part = replace(part, entries=[_narrowed(entry, part, touch) for entry in part.entries])
    status = lot_status(part)
    found = Notes.of(part, status)
    # Other boards may differ from the release too, or be outdated once it no longer stands.
    if not found.complete or (status.state == "released") != (before == "released"):
        return None
    return status, replace(found, spellings=notes.spellings)


def _narrowed(entry: Entry, part: Evidence, touch: Touch) -> Entry:
    """Return a plan or a release as it would be for a lot of only these boards."""
    own = [test for test in part.tests if test.lot == part.lot and not test.withdrawn_because]
    if entry.action == PLAN:
        # The plan was met, and still is unless a board is new.
        old = sorted({test.serial for test in own if test.id not in touch.new_test_ids})
        return replace(
            entry, details=entry.details | {"quantity": len(old), "serials": old or None}
        )
    if entry.action == RELEASE:
        basis, serials = entry.details["basis"], {test.serial for test in part.tests}
        acts = part.acts(HOLD, *DISPOSITIONS)
        narrowed = {
            "serials": [serial for serial in basis["serials"] if serial in serials],
            "last_decision": max((act.id for act in acts if act.id < entry.id), default=None),
        }
        return replace(entry, details=entry.details | {"basis": basis | narrowed})
    return entry
