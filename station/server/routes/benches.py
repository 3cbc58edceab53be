"""The watchers on the benches."""

from fastapi import APIRouter

from station.actor import Role
from station.operations.benches import heartbeats
from station.operations.benches.heartbeats import BenchStatus, Heard, Heartbeat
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
    """It was told to stop, so its silence will be no fault."""


class WatchedFolder(Overruling, Body):
    recipe: str
    host: str | None = None
    folder: str | None = None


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
