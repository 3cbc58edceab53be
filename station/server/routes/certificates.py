"""A lot's certificate and its workbook."""

import json
from typing import Annotated

from fastapi import APIRouter, Query, Response

from station.actor import Role
from station.operations.lots import certificates
from station.server.gate import Db, needs
from station.server.queries import ONLY_KNOWN, Lot, LotsProduct
from station.server.routes.downloads import documented_file, download

router = APIRouter(tags=["certificates"], dependencies=[ONLY_KNOWN])
Release = Annotated[
    int | None, Query(ge=1, description="An earlier release, by its number from 1.")
]
RELEASE, WARNINGS = "Station-Release", "Station-Warnings"
_HEADERS = {
    RELEASE: "The number of the release that the file is of, or `draft`.",
    WARNINGS: "Warnings to read before you send the file on, as a JSON list of strings.",
}
# nginx has 4 kB for all the headers of an answer.
LONGEST_WARNINGS = 2000


def _sent(made: certificates.Document) -> Response:
    answer = download(made.file_name, made.content, made.media_type)
    warnings, more = list(made.warnings), list[str]()
    while len(text := json.dumps(warnings + more)) > LONGEST_WARNINGS:
        warnings, more = warnings[:-1], ["There are more warnings. See /lot-status."]
    answer.headers.update({RELEASE: str(made.release or "draft"), WARNINGS: text})
    return answer


@router.get(
    "/certificate",
    summary="Download a lot's certificate",
    dependencies=[needs(Role.VIEWER)],
    response_class=Response,
    responses=documented_file(certificates.HTML, "One HTML file that prints.", _HEADERS),
)
def get_certificate(
    db: Db, lot: Lot, product: LotsProduct = None, release: Release = None
) -> Response:
    """The file that was frozen at the lot's release. A lot that is not released gets a draft."""
    return _sent(certificates.report_lot(db, lot, product, release))


@router.get(
    "/workbook",
    summary="Download a lot's workbook",
    dependencies=[needs(Role.VIEWER)],
    response_class=Response,
    responses=documented_file(certificates.XLSX, "An Excel workbook.", _HEADERS),
)
def get_workbook(
    db: Db, lot: Lot, product: LotsProduct = None, release: Release = None
) -> Response:
    """The results that the lot's release is based on. A lot that is not released gets a draft."""
    return _sent(certificates.tabulate_lot(db, lot, product, release))
