"""The files that could not become tests."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from station.actor import Role
from station.operations import records
from station.operations.paging import lists
from station.operations.paging.pages import Page
from station.server.answers import answers
from station.server.gate import Db, needs
from station.server.queries import ONLY_KNOWN, OnlyProduct, Paged
from station.server.routes.bodies import Body

router = APIRouter(tags=["refused files"], dependencies=[ONLY_KNOWN])


class Dismiss(Body):
    ids: list[int] = Field(min_length=1, examples=[[12, 13]])
    """The refusals, which must all be open."""
    reason: str | None = None
    """Why, for the record."""


@router.get("/refused", summary="List refused files", dependencies=[needs(Role.VIEWER)])
@answers
def list_refused(
    db: Db,
    paging: Paged,
    product: OnlyProduct = None,
    resolved: Annotated[bool, Query(description="Also those that are resolved.")] = False,
) -> Page[lists.RefusalRecord]:
    """The rows of `station refused list --json`. Give a row's `sha256` to `/raw-file`."""
    return lists.page_refused(db, paging, product, resolved)


@router.post("/refused-dismiss", summary="Dismiss refusals", dependencies=[needs(Role.ENGINEER)])
@answers
def dismiss_refused(db: Db, said: Dismiss) -> records.Dismissal:
    """Take refusals off the list, so that they hold no lot. Their files stay in the database."""
    return records.dismiss_refused(db, said.ids, reason=said.reason)
