"""The audit trail."""

from typing import Annotated

from fastapi import APIRouter, Query

from station.actor import Role
from station.operations.audit import Entry, LogFilter
from station.operations.paging import lists
from station.operations.paging.pages import Page
from station.server.answers import answers
from station.server.gate import Db, needs
from station.server.queries import ONLY_KNOWN, OnlyProduct, Paged, Since, Until, named

router = APIRouter(tags=["audit trail"], dependencies=[ONLY_KNOWN])


@router.get("/log", summary="Read the audit trail", dependencies=[needs(Role.VIEWER)])
@answers
def read_log(
    db: Db,
    paging: Paged,
    product: OnlyProduct = None,
    lot: Annotated[str | None, named("Only this lot.")] = None,
    serial: Annotated[str | None, named("Only this board or cable.")] = None,
    action: Annotated[
        tuple[str, ...], Query(description="Only this action, like `release`. May be repeated.")
    ] = (),
    by: Annotated[str | None, named("Only what this person or account did.")] = None,
    since: Since = None,
    until: Until = None,
) -> Page[Entry]:
    """Who did what, when and why. The rows are those of `station log --json`, the oldest first.

    Changes to accounts, subscriptions and archives are shown only to an admin.
    """
    return lists.page_log(db, LogFilter(product, lot, serial, action, by, since, until), paging)
