"""Results, and the files behind them."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from station.actor import Role
from station.operations.paging import lists, sources
from station.operations.paging.pages import Page
from station.operations.records import Filter, Result
from station.server.answers import answers
from station.server.gate import Db, needs
from station.server.queries import ONLY_KNOWN, OnlyProduct, Paged, Since, Until, named
from station.server.routes.downloads import BYTES, documented_file, download
from station.verdicts import VERDICTS

router = APIRouter(tags=["results"], dependencies=[ONLY_KNOWN])


@router.get("/results", summary="List results", dependencies=[needs(Role.VIEWER)])
@answers
def list_results(
    db: Db,
    paging: Paged,
    product: OnlyProduct = None,
    lot: Annotated[str | None, named("Only this lot.", "L2041")] = None,
    serial: Annotated[str | None, named("Only this board or cable.")] = None,
    structure: Annotated[str | None, named("Only this structure.")] = None,
    station: Annotated[str | None, named("Only tests on this station.")] = None,
    operator: Annotated[str | None, named("Only this operator's tests.")] = None,
    verdict: Annotated[
        tuple[Literal[VERDICTS], ...],  # type: ignore[valid-type]
        Query(description="Only this verdict. May be repeated."),
    ] = (),
    since: Since = None,
    until: Until = None,
    retests: Annotated[bool, Query(description="Every test, not only the latest.")] = False,
    withdrawn: Annotated[
        bool, Query(description="The withdrawn tests, in place of the others.")
    ] = False,
) -> Page[Result]:
    """The latest test of each structure, in the order in which the tests were stored.

    The rows are those of `station results --json`. To learn whether a board may ship, ask
    `/lot-status`: a pass alone does not say so.
    """
    where = Filter(product, lot, serial, structure, station, operator, verdict, since, until)
    return lists.page_results(db, where, paging, retests, withdrawn)


@router.get("/result", summary="Show a result with its files", dependencies=[needs(Role.VIEWER)])
@answers
def show_result(
    db: Db, test_id: Annotated[int, Query(description="From a result.", examples=[1])]
) -> sources.ShownResult:
    """One test, even a retested or withdrawn one. Give a file's `sha256` to `/raw-file`."""
    return sources.show_result(db, test_id)


@router.get(
    "/raw-file",
    summary="Download a raw file",
    dependencies=[needs(Role.VIEWER)],
    response_class=Response,
    responses=documented_file(BYTES, "The file."),
)
def get_raw_file(
    db: Db,
    sha256: Annotated[
        str,
        Query(pattern="^[0-9a-f]{64}$", description="From a result, a LUT entry or a refusal."),
    ],
) -> Response:
    """The file byte for byte as it came, under the first name that it came with."""
    file = sources.read_raw_file(db, sha256)
    return download(file.name, file.content)
