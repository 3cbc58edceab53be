"""Asking about lots: their yield, their state and their alarms."""

from typing import Annotated

from fastapi import APIRouter, Query

from station.actor import Role
from station.operations.lots.status import LotStatus, read_lot_status
from station.operations.paging import alarms, lists
from station.operations.paging.pages import Page
from station.operations.records import LotYield
from station.server.answers import answers
from station.server.gate import Db, needs
from station.server.queries import ONLY_KNOWN, Lot, LotsProduct, OnlyProduct, Paged

router = APIRouter(tags=["lots"], dependencies=[ONLY_KNOWN])


@router.get("/lots", summary="List lots with their yield", dependencies=[needs(Role.VIEWER)])
@answers
def list_lots(db: Db, paging: Paged, product: OnlyProduct = None) -> Page[LotYield]:
    """The lots that have a test, in the order in which their first tests were stored.

    The rows are those of `station lots --json`.
    """
    return lists.page_lots(db, paging, product)


@router.get("/lot-status", summary="Ask whether a lot may ship", dependencies=[needs(Role.VIEWER)])
@answers
def get_lot_status(db: Db, lot: Lot, product: LotsProduct = None) -> LotStatus:
    """As `station lot status --json`. A held lot also answers 200, so read its `state`."""
    return read_lot_status(db, lot, product)


@router.get("/alarms", summary="List alarms", dependencies=[needs(Role.VIEWER)])
@answers
def list_alarms(
    db: Db,
    paging: Paged,
    product: OnlyProduct = None,
    last: Annotated[
        int, Query(ge=1, description="Chart this many of each product's latest lots.")
    ] = alarms.RECENT_LOTS,
    every_figure: Annotated[bool, Query(description="Also the metrics with no limit.")] = False,
    pair: Annotated[
        str | None, Query(description="Only this pair of assemblies, in place of their worst.")
    ] = None,
) -> alarms.AlarmPage:
    """The lots that are out of statistical control, with a row for each lot and metric.

    The rows are the `alarms` of `station alarms --json`, in the order of `/lots`.
    """
    return alarms.page_alarms(db, paging, product, last, every_figure, pair)
