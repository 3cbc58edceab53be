"""People's decisions on boards and lots. Each returns the lot's state after it."""

from collections.abc import Sequence

from station.actor import Role, require
from station.db.database import Database
from station.errors import InputError
from station.names import checked_name, checked_reason
from station.operations.lots.status import LotStatus, changing, status_now
from station.quality.release import decisions
from station.quality.release.evidence import DISPOSITIONS, product_of, read_evidence
from station.quality.release.seen import require_seen_boards, require_seen_holds
from station.quality.release.status import lot_status


def dispose_boards(
    db: str,
    lot: str,
    serials: Sequence[str],
    disposition: str,
    reason: str,
    product: str | None = None,
    structure: str | None = None,
    seen: LotStatus | None = None,
) -> LotStatus:
    """Scrap, rework or accept boards, as they stand now. No verdict changes.

    With `seen`, the state that the person was shown, a board that has changed since is refused.
    """
    require(Role.ENGINEER)
    if disposition not in DISPOSITIONS:
        raise InputError(
            f"'{disposition}' is not a decision. Use one of: {', '.join(DISPOSITIONS)}."
        )
    if not serials:
        raise InputError("a decision needs a serial.")
    names, reason = [checked_name(serial, "serial") for serial in serials], checked_reason(reason)
    with changing(db, lot, product) as (session, evidence):
        if seen:
            require_seen_boards(seen, lot_status(evidence), names)
        decisions.record_dispositions(session, evidence, names, disposition, reason, structure)
        return status_now(session, evidence)


def hold_lot(db: str, lot: str, reason: str, product: str | None = None) -> LotStatus:
    require(Role.ENGINEER)
    reason = checked_reason(reason)
    with changing(db, lot, product) as (session, evidence):
        decisions.record_hold(session, evidence, reason)
        return status_now(session, evidence)


def unhold_lot(
    db: str, lot: str, reason: str, product: str | None = None, seen: LotStatus | None = None
) -> LotStatus:
    """Lift the holds that people have put on a lot, unless one is not in `seen`."""
    require(Role.ENGINEER)
    reason = checked_reason(reason)
    with changing(db, lot, product) as (session, evidence):
        if seen:
            require_seen_holds(seen, lot_status(evidence))
        decisions.record_unhold(session, evidence, reason)
        return status_now(session, evidence)


def mark_study(
    db: str, lot: str, reason: str, product: str | None = None, study: bool = True
) -> LotStatus:
    """Mark a lot as a study, or take the mark off. With its product, it need have no test yet.

    A study counts in no yield, trend or alarm, so it cannot be released.
    """
    require(Role.ENGINEER)
    lot, reason = checked_name(lot, "lot"), checked_reason(reason)
    with Database.open(db, "write") as database, database.writing() as session:
        owner = product if product and study else product_of(session, lot, product)
        evidence = read_evidence(session, owner, lot)
        decisions.record_study(session, evidence, study, reason)
        return status_now(session, evidence)
