"""A lot's certificate and its workbook, as files to write or to send."""

import re
from dataclasses import dataclass, field

from station.db.blobs import load_file
from station.db.models import now
from station.db.recipes import outdated_warnings
from station.errors import NotFoundError
from station.operations.browsing import Records, open_records
from station.operations.lots.status import known_lot
from station.operations.results import ASIDE
from station.quality.release.evidence import Evidence
from station.quality.release.status import LotStatus, due_release, lot_status

HTML = "text/html"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@dataclass(frozen=True)
class Document:
    file_name: str
    media_type: str
    content: bytes = field(metadata=ASIDE, repr=False)
    release: int | None
    """The number of the release that it is of, from 1. A draft has none."""
    warnings: tuple[str, ...]


def report_name(lot: str, suffix: str = ".html", release: int | None = None) -> str:
    safe = re.sub(r"[^\w.-]+", "_", lot).strip("._")
    return f"report-{safe[:50] or 'lot'}{f'-release-{release}' * bool(release)}{suffix}"


def report_lot(
    db: str | Records, lot: str, product: str | None = None, release: int | None = None
) -> Document:
    """Return the certificate that was stored with the lot's release, or else a draft."""
    name = report_name(lot, ".html", release)
    with open_records(db) as records:
        with records.database.snapshot() as session:
            evidence = known_lot(session, lot, product)
            status = lot_status(evidence)
            if number := _number(status, release):
                if not (sha256 := evidence.releases[number - 1].sha256):
                    raise NotFoundError(f"release {number} of lot {lot} has no stored certificate.")
                content = load_file(session, sha256, f"the certificate of lot {lot}").content
                return Document(name, HTML, content, number, _since(evidence, status, number))

            from station.reports.certificate.contents import read_contents

            contents = read_contents(session, evidence, status, now())
            warnings = outdated_warnings(session, evidence.product, evidence.lot)

        from station.reports.certificate.document import render

        # Records that were open already may not know the newest recipe.
        content = render(contents, Records(records.database))
    return Document(name, HTML, content, None, (*warnings, *status.warnings, *contents.warnings))


def tabulate_lot(
    db: str | Records, lot: str, product: str | None = None, release: int | None = None
) -> Document:
    """Return the results as a workbook: those that the lot's release froze, or else a draft."""
    from station.reports.certificate.sheets import draft_sheets, released_sheets
    from station.reports.certificate.workbook import write_workbook

    with open_records(db) as records, records.database.snapshot() as session:
        evidence = known_lot(session, lot, product)
        status = lot_status(evidence)
        if number := _number(status, release):
            sheets = released_sheets(session, evidence, evidence.releases[number - 1], number)
            warnings = _since(evidence, status, number)
        else:
            sheets = draft_sheets(session, evidence, status, now())
            warnings = (
                *outdated_warnings(session, evidence.product, evidence.lot),
                *status.warnings,
            )
    name = report_name(lot, ".xlsx", release)
    return Document(name, XLSX, write_workbook(sheets), number, warnings)


def _number(status: LotStatus, asked: int | None) -> int | None:
    """Return the release that was asked for, or else the one that stands."""
    count = len(status.releases)
    if asked is None:
        return count if status.state == "released" else None
    if not 1 <= asked <= count:
        has = f"Its newest is release {count}" if count else "It has never been released"
        raise NotFoundError(f"lot {status.lot} has no release {asked}. {has}.")
    return asked


def _since(lot: Evidence, status: LotStatus, number: int) -> tuple[str, ...]:
    """Say what the sender of a frozen file must know, since the file cannot."""
    if status.state != "released":
        return (f"Release {number} no longer stands: lot {lot.lot} is now {status.state}.",)
    if number < len(status.releases):
        return (f"Release {number} has been replaced by release {len(status.releases)}.",)
    changed = (
        f"The lot's plan or results have changed since release {number}. This file is as it was "
        "then. `station lot release` issues a new one."
    )
    return (*[changed] * bool(due_release(lot, status)), *status.warnings)
