"""What a writing transaction has changed. `Database.writing` watches every one through this.

Rows that go through the ORM are seen as they are flushed, so no operation has to report them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import event, inspect
from sqlalchemy.orm import Session

from station.db.models import (
    Analysis,
    AuditEntry,
    Base,
    LutEntry,
    ProberCheck,
    RecipeVersion,
    RefusedFile,
    Test,
)

_KEY = "changes"


@dataclass
class Changes:
    analysis_ids: list[int] = field(default_factory=list)
    marked_test_ids: set[int] = field(default_factory=set)
    """Withdrawn, or restored."""
    refused: list[RefusedFile] = field(default_factory=list)
    resolved: list[RefusedFile] = field(default_factory=list)
    renamed: list[RefusedFile] = field(default_factory=list)
    """Refusals that stay open, and may now be of another board."""
    acts: list[AuditEntry] = field(default_factory=list)
    """The audit trail's new entries that name a lot."""
    products: set[str] = field(default_factory=set)
    """Those with a new version of their recipe."""
    entries_retired: bool = False
    checks: list[ProberCheck] = field(default_factory=list)


def note_analysis(session: Session, analysis_id: int) -> None:
    """Report one that was inserted past the ORM."""
    session.info[_KEY].analysis_ids.append(analysis_id)


def _changed(row: Base, *columns: str) -> bool:
    return any(inspect(row).attrs[name].history.has_changes() for name in columns)


def _note_flush(session: Session, _: Any) -> None:
    changes: Changes = session.info[_KEY]
    for row in session.new:
        match row:
            case Analysis():
                changes.analysis_ids.append(row.id)
            case RefusedFile():
                changes.refused.append(row)
            case AuditEntry() if row.product and row.lot:
                changes.acts.append(row)
            case RecipeVersion():
                changes.products.add(row.name)
            case ProberCheck():
                changes.checks.append(row)
    for row in session.dirty:
        match row:
            case Test() if _changed(row, "withdrawn_at"):
                changes.marked_test_ids.add(row.id)
            case RefusedFile() if _changed(row, "resolution"):
                (changes.resolved if row.resolution else changes.refused).append(row)
            case RefusedFile() if _changed(row, "facts", "lot", "serial") and not row.resolution:
                changes.renamed.append(row)
            case LutEntry() if _changed(row, "retired_at"):
                changes.entries_retired = True


@contextmanager
def announcing(session: Session) -> Iterator[None]:
    """Add the events of what is written inside, before it is committed."""
    session.info[_KEY] = changes = Changes()
    event.listen(session, "after_flush", _note_flush)
    yield
    session.flush()
    if changes != Changes():
        # It reads recipes, which most small writes need not import.
        from station.events.announce import announce

        announce(session, changes)
