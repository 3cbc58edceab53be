"""Putting what people decide on the audit trail. Read the evidence in the same transaction."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from difflib import get_close_matches
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from station.db import audit
from station.db.audit import Entry
from station.db.models import Lot, now
from station.errors import InputError
from station.names import counted
from station.quality.release.boards import BoardEvidence, boards_of
from station.quality.release.evidence import (
    HOLD,
    PLAN,
    RELEASE,
    REWORK,
    SCRAP,
    STUDY,
    UNHOLD,
    UNSTUDY,
    USE_AS_IS,
    Evidence,
)
from station.quality.release.holds import Kind
from station.quality.release.plans import LotPlan, plan_of
from station.quality.release.status import manual_holds

_DONE = {SCRAP: "Scrapped", REWORK: "Sent for rework", USE_AS_IS: "Accepted as it is"}


def _append(session: Session, lot: Evidence, action: str, summary: str, **more: Any) -> Entry:
    return audit.append(session, action, summary, product=lot.product, lot=lot.lot, **more)


def record_plan(session: Session, lot: Evidence, plan: LotPlan, reason: str | None) -> None:
    if plan != plan_of(lot) or not any(entry.lot == lot.lot for entry in lot.acts(PLAN)):
        facts = "".join(f", {name} {value}" for name, value in plan.facts.items())
        boards = counted(plan.quantity, "board") + " by serial" * bool(plan.serials)
        summary = f"Planned {boards}{facts}."
        _append(session, lot, PLAN, summary, reason=reason, details=asdict(plan))


def record_hold(session: Session, lot: Evidence, reason: str) -> None:
    _append(session, lot, HOLD, "Put the lot on hold.", reason=reason)


def record_unhold(session: Session, lot: Evidence, reason: str) -> None:
    if not manual_holds(lot):
        raise InputError(
            f"nobody has put lot {lot.lot} on hold. If it is held for another reason, "
            "`station lot status` says what to do."
        )
    _append(session, lot, UNHOLD, "Lifted the hold on the lot.", reason=reason)


def record_study(session: Session, lot: Evidence, study: bool, reason: str) -> None:
    """Set the mark, or take it off. `lots.study` repeats the trail, for the queries' sake."""
    if study == bool(lot.study):
        return
    if study and lot.releases:
        raise InputError(
            f"lot {lot.lot} has been released, so it cannot become a study. Measure the study's "
            "boards under a lot name of their own."
        )
    row = session.scalar(select(Lot).filter_by(product=lot.product, name=lot.lot))
    if row is None:
        # Its first test corrects the time.
        session.add(row := Lot(product=lot.product, name=lot.lot, started_at=now(), revision=0))
    row.study, row.revision = study, row.revision + 1
    summary = "Marked the lot as a study." if study else "The lot is no longer marked as a study."
    _append(session, lot, STUDY if study else UNSTUDY, summary, reason=reason)


def record_release(
    session: Session,
    lot: Evidence,
    frozen: dict[str, Any],
    reason: str,
    certificate: str | None = None,
    at: datetime | None = None,
) -> None:
    """`frozen` is from `due_release`, and `certificate` is the hash of a stored file."""
    summary = f"Released {counted(len(frozen['basis']['serials']), 'board')}."
    _append(
        session, lot, RELEASE, summary, reason=reason, details=frozen, sha256=certificate, at=at
    )


def record_dispositions(
    session: Session,
    lot: Evidence,
    serials: Sequence[str],
    disposition: str,
    reason: str,
    structure: str | None = None,
) -> None:
    plan = plan_of(lot)
    planned = (plan and plan.serials) or ()
    boards = {serial: BoardEvidence(lot, lot.newest, serial, [], [], []) for serial in planned}
    boards |= boards_of(lot, lot.newest)
    for serial in dict.fromkeys(serials):
        if serial not in boards:
            near = ", ".join(get_close_matches(serial, boards, 3, cutoff=0)) or "none"
            hint = (
                " To scrap a board with no test, first list it with `station lot plan --serials`."
            )
            raise InputError(
                f"lot {lot.lot} has no serial {serial} (the nearest: {near})."
                + hint * (disposition == SCRAP and not planned)
            )
        board = boards[serial]
        details = {"tests": [test.id for test in board.tests]}
        details |= _scope(board, disposition, structure)
        summary = f"{_DONE[disposition]}: serial {serial}{f', {structure}' * bool(structure)}."
        _append(session, lot, disposition, summary, serial=serial, reason=reason, details=details)


def _scope(board: BoardEvidence, disposition: str, structure: str | None) -> dict[str, Any]:
    """Return what a decision covers, beside the board's tests."""
    if disposition == SCRAP:
        if structure:
            raise InputError("only a whole board can be scrapped. Leave out the structure.")
        return {"refusals": [file.id for file in board.refusals]}
    known = list(dict.fromkeys([*board.structures, *(test.structure for test in board.tests)]))
    if structure and structure not in known:
        raise InputError(f"the recipe has no structure {structure}, only {', '.join(known)}.")
    if disposition == REWORK:
        wrong = (finding.hold for finding in board.uncovered)
        failed = [h.structure for h in wrong if h.kind in (Kind.FAIL, Kind.MARGINAL, Kind.CLOCK)]
        return {"structures": [structure] if structure else sorted(set(map(str, failed))) or known}
    if not board.standing:
        raise InputError(
            f"serial {board.serial} has no test that counts, so it cannot be used as it is. "
            "Test it, or scrap it."
        )
    # Going without a test must be asked for by name.
    covered = [
        finding
        for finding in board.findings
        if (
            finding.hold.structure == structure if structure else finding.hold.kind != Kind.UNTESTED
        )
    ]
    return {
        "grounds": sorted(ground for finding in covered for ground in finding.grounds),
        "accepted": [str(finding.hold) for finding in covered],
    }
