"""Reading from an archive for somebody who waits: a share or a server may hang for minutes."""

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from threading import Thread
from typing import TypeVar

from station.db.archive.stores import Store
from station.errors import ArchiveError

T = TypeVar("T")
# The first piece shows quickly whether the archive answers. Both allow for 2 Mbit/s.
FIRST_BYTES, FIRST_WAIT_S = 2**20, 5.0
NEXT_BYTES, NEXT_WAIT_S = 2**24, 80.0
# After a failure that took a while, the archive is left alone for this many times as long.
# So a page with ten curves waits once, and a reanalysis does not wait for each test.
REST_TIMES, SLOW_FAILURE_S = 6, 0.1

_resting: dict[str, tuple[float, str]] = {}


def fetch(store: Store, pack: str, offset_bytes: int, length_bytes: int) -> bytes:
    """Return a range of a pack, or less if the pack is cut short."""
    pieces, end = [], offset_bytes + length_bytes
    most_bytes, wait_s = FIRST_BYTES, FIRST_WAIT_S
    while offset_bytes < end:
        read = partial(store.read, pack, offset_bytes, min(most_bytes, end - offset_bytes))
        if (piece := _in_time(store, read, wait_s)) is None:
            raise missing(store, pack)
        pieces.append(piece)
        offset_bytes += most_bytes
        most_bytes, wait_s = NEXT_BYTES, NEXT_WAIT_S
    return b"".join(pieces)


def size_of(store: Store, pack: str) -> int | None:
    return _in_time(store, partial(store.size_of, pack), FIRST_WAIT_S)


def answers(store: Store, pack: str) -> bool:
    """After a failed read, tell a pack that cannot be read from an archive that is out of reach."""
    rest = _resting.pop(store.location, None)
    try:
        found = size_of(store, pack) is not None
    except ArchiveError:
        found = False
    if rest and not found:
        _resting.setdefault(store.location, rest)
    return found


class MissingPackError(ArchiveError):
    """The archive answers, and has no such pack."""


def missing(store: Store, pack: str) -> MissingPackError:
    return MissingPackError(
        f"the archive {store.location} cannot be reached, or has lost the pack {pack}. Check that "
        "it is mounted. If it has moved, run `station db relocate`."
    )


def damaged(location: str, pack: str) -> ArchiveError:
    return ArchiveError(
        f"the archive {location} has a damaged pack, {pack}. Restore it from the archive's backup."
    )


def _in_time(store: Store, work: Callable[[], T], wait_s: float) -> T:
    started = time.monotonic()
    until, cause = _resting.get(store.location, (started, ""))
    if started < until:
        raise ArchiveError(cause)
    result: Future[T] = Future()

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as error:  # noqa: BLE001 - it is raised in the caller's thread.
            result.set_exception(error)

    # A pool's thread would keep the process from ending.
    Thread(target=run, daemon=True).start()
    try:
        if not wait([result], wait_s).done:
            raise ArchiveError(
                f"the archive {store.location} cannot be reached (no answer in {wait_s:g} s). "
                "Check the network and its server."
            )
        return result.result()
    except ArchiveError as error:
        if (took_s := time.monotonic() - started) > SLOW_FAILURE_S:
            rest_s = REST_TIMES * min(took_s, FIRST_WAIT_S)
            _resting[store.location] = time.monotonic() + rest_s, str(error)
        raise
