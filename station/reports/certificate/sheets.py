"""What a lot's workbook holds: the lot as it stands, or as one of its releases froze it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from sqlalchemy.orm import Session

from station.db.audit import Entry
from station.db.provenance import provenances
from station.db.results import Result, results_by_analysis
from station.quality.release.evidence import DISPOSITIONS, Evidence
from station.quality.release.status import LotStatus
from station.reports.certificate.contents import paths_of, without_folders
from station.reports.certificate.workbook import Sheets
from station.reports.lot_state import fact_title


def _results(session: Session, lot: Evidence, ids: Sequence[int]) -> tuple[list[Result], list[str]]:
    """Return them with no folders in their reasons, and the paths that were looked for."""
    paths = paths_of(session, lot, provenances(session, ids))
    results = results_by_analysis(session, ids)
    return [replace(r, reason=without_folders(r.reason or "", paths)) for r in results], paths


def _facts(
    lot: Evidence, planned: int | None, facts: Mapping[str, str], results: Sequence[Result]
) -> list[tuple[str, object]]:
    return [
        ("Lot", lot.lot),
        ("Product", lot.product),
        *((fact_title(name), text) for name, text in sorted(facts.items())),
        ("Planned", planned),
        ("Tested", len({result.serial for result in results})),
    ]


def draft_sheets(session: Session, lot: Evidence, status: LotStatus, at: datetime) -> Sheets:
    results, paths = _results(session, lot, [i for b in status.boards for i in b.analysis_ids])
    counts, before = status.quantities, ", and released before" * status.released_before
    facts = [
        ("State", f"DRAFT: {status.state}{before}"),
        *_facts(lot, counts.planned, status.plan.facts if status.plan else {}, results),
        ("Scrapped", counts.scrapped),
        ("Held", counts.held),
        ("Withdrawn tests", counts.withdrawn_tests),
        ("Made (UTC)", at),
    ]
    states = {board.serial: board.state for board in status.boards}
    holds = [replace(hold, reason=without_folders(hold.reason, paths)) for hold in status.holds]
    return Sheets(at, facts, states, results, lot.acts(*DISPOSITIONS), holds)


def released_sheets(session: Session, lot: Evidence, release: Entry, number: int) -> Sheets:
    frozen = release.details
    results, _ = _results(session, lot, frozen["analyses"])
    decisions = [entry for entry in lot.acts(*DISPOSITIONS) if entry.id < release.id]
    shipped = set(frozen["basis"]["serials"])
    serials = {r.serial for r in results} | {entry.serial for entry in decisions if entry.serial}
    states = {serial: "released" if serial in shipped else "scrapped" for serial in sorted(serials)}
    facts = [
        ("State", "released"),
        *_facts(lot, frozen["planned"], frozen["facts"], results),
        ("Scrapped", len(serials - shipped)),
        ("Released", len(shipped)),
        ("Release", number),
        ("Released by", release.actor),
        ("Released on (UTC)", release.at),
        ("Reason", release.reason),
        ("Certificate's SHA-256", release.sha256),
    ]
    return Sheets(release.at, facts, states, results, decisions, ())
