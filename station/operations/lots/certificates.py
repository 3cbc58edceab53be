"""A lot's certificate, as a file to write or to send."""

from dataclasses import dataclass, field

from station.db.recipes import outdated_warnings
from station.operations.browsing import Records, open_records
from station.operations.results import ASIDE

HTML = "text/html"


@dataclass(frozen=True)
class Document:
    file_name: str
    media_type: str
    content: bytes = field(metadata=ASIDE, repr=False)
    release: int | None
    """The number of the release that it is of, from 1. A draft has none."""
    warnings: tuple[str, ...]


def report_lot(db: str | Records, lot: str, product: str | None = None) -> Document:
    from station.reports.lot_report import lot_report, report_name

    with open_records(db) as records:
        chosen = records.lot(lot, product)
        html = lot_report(records, chosen)
        with records.database.reading() as session:
            warnings = outdated_warnings(session, chosen.product, chosen.name)
    return Document(report_name(lot), HTML, html.encode(), None, warnings)
