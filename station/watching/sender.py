"""Sending a spool to the service, in order. A copy stays until the service has answered for it."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from station.client.calls import ask_briefing, send, send_heartbeat
from station.client.connection import REJECTED, Connection, ServiceError
from station.db.benches import HEARTBEAT_S
from station.ingest.identify import Identifier, Refusal
from station.ingest.uploads.sent import SentFile, Upload
from station.watching.polling import stamp_of
from station.watching.settings import Event, Notice, Watch, briefing_notices, not_finished
from station.watching.spool import Entry, Spool

# These statuses may be the file's fault or the moment's, so it gets a few tries.
DOUBTFUL, MOST_TRIES = (400, 500), 5


class Sender:
    """Call `step` over and over. After an error the next call goes on from there."""

    def __init__(self, connection: Connection, spool: Spool, watch: Watch) -> None:
        self._connection, self._spool, self._watch = connection, spool, watch
        self.identifier: Identifier | None = None
        """By the recipe, once the service has given it."""
        self.unspooled = 0
        """The files in the folder that are still to be copied."""
        self._plan_state: str | None = None
        self._beat_due = 0.0
        self._unfinished: set[int] = set()
        self._set_aside: set[int] = set()
        self._tries: Counter[int] = Counter()

    @property
    def waiting(self) -> int:
        return len(self._spool) + self.unspooled

    @property
    def pending_bytes(self) -> int:
        return sum(e.stamp.size_bytes for e in self._spool.entries() if e.id not in self._set_aside)

    def step(self) -> Iterator[Event | None]:
        """Send what is in the spool now. None follows each answer, so that the caller can stop."""
        yield from self._keep_in_touch()
        for entry in self._spool.entries():
            if entry.id not in self._set_aside:
                yield from self._take(entry)
                yield from self._keep_in_touch()

    def _keep_in_touch(self) -> Iterator[Event | None]:
        if time.monotonic() < self._beat_due:
            return
        watch, connection = self._watch, self._connection
        if self.identifier is None:
            # A mistyped recipe is to be no bench.
            ask_briefing(connection, watch.recipe, watch.overrides)
        state = send_heartbeat(connection, watch.heartbeat(self.waiting))
        if state != self._plan_state:
            told = ask_briefing(connection, watch.recipe, watch.overrides, watch.root)
            self.identifier, self._plan_state = Identifier(told.recipe), state
            yield from told.tests
            yield from briefing_notices(
                watch, told.version, self.waiting, told.problems, told.still_refused
            )
        self._beat_due = time.monotonic() + HEARTBEAT_S
        yield None

    def _take(self, entry: Entry) -> Iterator[Event | None]:
        assert self.identifier
        if not self.identifier.wants(Path(entry.path)):
            # It was copied before the recipe was known.
            self._spool.remove(entry, forget=True)
            return
        later = next(
            (e for e in self._spool.entries() if e.path == entry.path and e.id > entry.id), None
        )
        doubted = self._was_partial(entry, later) if later else self._may_grow(entry)
        if not (doubted and entry.id in self._unfinished):
            yield from self._send(entry, only_finished=doubted)
            if entry.id in self._unfinished and not later:
                yield not_finished(entry.path)
        if later and doubted and entry.id in self._unfinished:
            self._remove(entry)

    def _may_grow(self, entry: Entry) -> bool:
        """Whether a file that looks unfinished still gets patience, or has changed since."""
        timing = self._watch.timing
        if 0 <= time.time() - entry.spooled_at < timing.patience_s - timing.settle_s:
            return True
        changed = stamp_of(Path(entry.path)) not in (None, entry.stamp)
        return changed and self._spool.is_newest(entry)

    def _was_partial(self, entry: Entry, later: Entry) -> bool:
        """Whether a file that looks unfinished was only a stage on the way to a later copy."""
        if later.spooled_at - entry.spooled_at < self._watch.timing.patience_s:
            return True
        return self._spool.read(later).content.startswith(self._spool.read(entry).content)

    def _send(self, entry: Entry, only_finished: bool) -> Iterator[Event | None]:
        watch, file = self._watch, self._spool.read(entry)
        upload = Upload(watch.recipe, [file], entry.said["facts"], watch.overrides, watch.host)
        sent = replace(upload, only_finished=only_finished)
        if self._was_overtaken(entry):
            # From its own place, it would count as saved over its successor.
            sent = replace(sent, host=None)
        try:
            answer = send(self._connection, sent)
        except ServiceError as error:
            self._tries[entry.id] += error.status in DOUBTFUL
            if error.status not in REJECTED and self._tries[entry.id] < MOST_TRIES:
                raise
            yield from self._put_aside(entry, upload, error)
            return
        if answer.unfinished:
            self._unfinished.add(entry.id)
            return
        yield from answer.tests
        for refusal in answer.refused:
            yield Notice("Waiting", refusal.reason) if refusal in answer.incomplete else refusal
        self._remove(entry)
        yield None

    def _was_overtaken(self, entry: Entry) -> bool:
        """Whether a later version of its file has been sent, while this one was set aside."""
        if entry.said["problem"] or self._spool.is_newest(entry):
            return False
        return not any(e.path == entry.path and e.id > entry.id for e in self._spool.entries())

    def _put_aside(self, entry: Entry, upload: Upload, error: ServiceError) -> Iterator[Event]:
        """Keep the copy for the next start. The service notes the file, which holds its lot."""
        reason = (
            f"{entry.path}: was not taken by {error} It is kept as {self._spool.copy_of(entry)}, "
            "and is sent again when the watcher is restarted."
        )
        try:
            send(
                self._connection,
                replace(upload, files=[SentFile(entry.path, b"", problem=reason, seen=entry.seen)]),
            )
        except ServiceError as again:
            # A service that fails on everything says nothing against this file.
            if again.status not in REJECTED:
                raise
        self._set_aside.add(entry.id)
        self._unfinished.discard(entry.id)
        yield Refusal((Path(entry.path),), reason)

    def _remove(self, entry: Entry) -> None:
        self._spool.remove(entry)
        self._unfinished.discard(entry.id)
        del self._tries[entry.id]
