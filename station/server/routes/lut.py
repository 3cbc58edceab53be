"""The entries of the look-up table."""

from typing import Annotated, cast

from fastapi import APIRouter, Query
from pydantic import Field

from station.actor import Role
from station.operations import lut_entries
from station.operations.lut_entries import EntryRecord, Retired, ShownEntry
from station.operations.paging import lists
from station.operations.paging.pages import Page
from station.server.answers import answers
from station.server.gate import Db, needs
from station.server.queries import ONLY_KNOWN, Paged, named
from station.server.routes.bodies import Body

router = APIRouter(tags=["look-up table"], dependencies=[ONLY_KNOWN])


class Retirement(Body):
    ids: list[int] = Field(min_length=1, examples=[[12, 13]])
    """The entries."""
    reason: str | None = None
    """Why, for the record."""


@router.get("/lut-entries", summary="List LUT entries", dependencies=[needs(Role.VIEWER)])
@answers
def list_entries(
    db: Db,
    paging: Paged,
    prober: Annotated[str | None, named("Only this prober or connector.")] = None,
    retired: Annotated[bool, Query(description="Also those that are out of use.")] = False,
) -> Page[EntryRecord]:
    """The rows of `station lut list --json`, in the order in which they were added."""
    return lists.page_entries(db, paging, prober, retired)


@router.get("/lut-entry", summary="Show a LUT entry", dependencies=[needs(Role.VIEWER)])
@answers
def show_entry(
    db: Db, entry_id: Annotated[int, Query(alias="id", description="From the list.", examples=[1])]
) -> ShownEntry:
    """As `station lut show ID --json`. Give a source's `sha256` to `/raw-file`."""
    return cast(ShownEntry, lut_entries.show_fixture(db, entry_id))


@router.post("/lut-retire", summary="Retire LUT entries", dependencies=[needs(Role.ENGINEER)])
@answers
def retire_entries(db: Db, said: Retirement) -> Retired:
    """Take entries out of use. They stay in the database, for the results that used them."""
    return lut_entries.retire_entries(db, said.ids, said.reason)
