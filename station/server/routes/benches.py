"""The watchers on the benches, and the serials that are scanned there."""

from typing import Annotated

from fastapi import APIRouter, Query

from station.actor import Role
from station.operations.benches import heartbeats, scanning
from station.operations.benches.heartbeats import BenchStatus, Heard, Heartbeat
from station.operations.benches.scanning import ScanStatus, Turn
from station.operations.benches.uploading import Briefing, brief_bench
from station.operations.paging.pages import Page
from station.server.answers import answers
from station.server.gate import Db, needs
from station.server.queries import ONLY_KNOWN
from station.server.routes.bodies import Body
from station.server.uploads.form import Overruling
from station.server.uploads.pool import Workers

router = APIRouter(prefix="/benches", tags=["benches"], dependencies=[ONLY_KNOWN])


class Beat(Body):
    name: str
    """The watcher's --station, or else its computer."""
    host: str
    product: str
    folder: str
    waiting: int = 0
    """The files that it has seen and that are not stored yet."""
    stopped: bool = False
    """The watcher is stopping on purpose, so no `bench.silent` event will follow."""


class WatchedFolder(Overruling, Body):
    recipe: str
    host: str | None = None
    folder: str | None = None


class OfBench(Body):
    bench: str
    """The watcher's --station, or else its computer."""


class Scanned(OfBench):
    product: str
    lot: str
    serial: str
    structure: str | None = None
    """Without it, each structure that the board still needs is asked for in turn."""


class Looked(OfBench):
    product: str
    looked: str | None = None
    """The turn that the watcher knew before it last looked at its folder."""


@router.get("", summary="List benches", dependencies=[needs(Role.VIEWER)])
@answers
def list_benches(db: Db) -> Page[BenchStatus]:
    """List every watcher, as `station benches` does, on one page."""
    return Page(tuple(heartbeats.list_benches(db)), None)


@router.post("/heartbeat", summary="Send a heartbeat", dependencies=[needs(Role.OPERATOR)])
@answers
def note_heartbeat(db: Db, beat: Beat) -> Heard:
    """Say that a watcher runs, or that it stops. `station watch` sends this every few seconds."""
    return heartbeats.note_heartbeat(db, Heartbeat(**beat.model_dump()))


@router.post("/briefing", summary="Brief a bench", dependencies=[needs(Role.OPERATOR)])
@answers
async def brief(workers: Workers, watched: WatchedFolder) -> Briefing:
    """Give a bench its recipe. With `folder`, try the files that were refused there again."""
    with workers.place_for(0):
        return await workers.run(
            brief_bench, watched.recipe, watched.host, watched.folder, watched.overrides
        )


@router.post("/scan", summary="Scan a serial", dependencies=[needs(Role.OPERATOR)])
@answers
def scan_board(db: Db, said: Scanned) -> ScanStatus:
    """Give a bench's next file to this board. Save the file once `state` is `ready`.

    A serial that is scrapped or not in the lot's plan gets 422. The previous scan ends anyway.
    """
    return scanning.scan_board(db, **said.model_dump())


@router.get("/scan", summary="Read a bench's last scan", dependencies=[needs(Role.VIEWER)])
@answers
def read_scan(
    db: Db, bench: Annotated[str, Query(description="The watcher's --station.")]
) -> ScanStatus:
    """Say what it waits for, and what its files became. `/lot-status` has the board's holds."""
    return scanning.read_scan(db, bench)


@router.post("/scan-cancel", summary="Cancel a scan", dependencies=[needs(Role.OPERATOR)])
@answers
def cancel_scan(db: Db, said: OfBench) -> ScanStatus:
    """Stop waiting. A file that was saved for it, and is not stored yet, is refused."""
    return scanning.cancel_scan(db, said.bench)


@router.post("/turn", summary="Ask for the turn", dependencies=[needs(Role.OPERATOR)])
@answers
def tell_turn(db: Db, said: Looked) -> Turn:
    """`station watch` asks this, to learn whether a file was saved before or after a scan."""
    return scanning.tell_turn(db, said.bench, said.product, said.looked)
