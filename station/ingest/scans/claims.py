"""Moving a scan on, in the transaction that stores its file's test or refusal."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from station.db.models import RefusedFile, Scan, ScanFile, Test
from station.db.refusals import INCOMPLETE, REPLACED
from station.errors import StationError
from station.ingest.arrivals import SCANNED, Arrival
from station.ingest.scans.turns import CANCELLED, EXPIRES_AFTER, FINISHED, STOPPED, shared_now
from station.names import storable
from station.recipes.clues import DOUBT

# What a file may become, beside a verdict.
REFUSED, REPEATED, WAITING = "refused", "repeated", "waiting"
# After anything else the board leaves the bench or is probed anew, so it must be scanned again.
_GOES_ON = ("pass", "marginal", "unjudged", WAITING)


class ClaimLostError(StationError):
    """The scan took another file, or was cancelled, while this one was analysed."""


def claim_for_refusal(session: Session, arrival: Arrival, reason: str) -> None:
    waits = INCOMPLETE in reason and DOUBT not in arrival.facts
    _claim(session, arrival, WAITING if waits else REFUSED, storable(reason))


def claim_for_test(session: Session, arrival: Arrival, verdict: str, new: bool) -> None:
    scan = _claim(session, arrival, verdict if new else REPEATED, None)
    if scan and arrival.claim and new and verdict != "error":
        # Whatever names the analyser gave them, the board's new test takes their place.
        board = {"product": scan.product, "lot": scan.lot, "serial": scan.serial}
        refused = select(RefusedFile).filter_by(**board, structure=arrival.claim.structure)
        for record in session.scalars(refused.filter_by(resolution=None)):
            if SCANNED in record.facts:
                record.resolution = REPLACED


def _claim(session: Session, arrival: Arrival, outcome: str, reason: str | None) -> Scan | None:
    if (claim := arrival.claim) is None:
        return None
    scan, at = session.get_one(Scan, claim.scan_id), shared_now(session)
    content = arrival.readable
    saving = {
        "path": arrival.place.path,
        "sha256": content.file.sha256 if content else None,
        "saved_at": content.modified_at if content else None,
    }
    row = (
        session.get(ScanFile, claim.file_id)
        if claim.file_id
        else session.scalar(select(ScanFile).filter_by(scan_id=scan.id, **saving).limit(1))
    )
    if row is None:
        if claim.structure and (scan.turn != claim.turn or scan.ended == CANCELLED):
            raise ClaimLostError(f"{arrival.place.path}: the scan has changed meanwhile.")
        row = ScanFile(scan_id=scan.id, structure=claim.structure)
        if isinstance(claim.part, str):
            row.role = claim.part
        else:
            row.length_m = claim.part
        session.add(row)
    elif outcome in (row.outcome, REPEATED):
        return None
    for name, value in (saving | {"outcome": outcome, "reason": reason, "taken_at": at}).items():
        setattr(row, name, value)
    scan.last_test_id = session.scalar(select(func.max(Test.id))) or 0
    if claim.structure is None:
        if claim.stops:
            scan.ended, scan.turn = scan.ended or STOPPED, scan.turn + 1
        return None
    scan.wanted = [
        [structure, part]
        for structure, part in scan.wanted
        if structure != claim.structure or (outcome == WAITING and part != claim.part)
    ]
    scan.turn, scan.heard = scan.turn + 1, False
    if scan.ended is None and outcome not in _GOES_ON:
        scan.ended = STOPPED
    elif scan.ended is None and not scan.wanted:
        scan.ended = FINISHED
    elif at <= scan.expires_at:
        scan.expires_at = at + EXPIRES_AFTER
    return scan
