"""Watching a folder on a bench that has no database.

One thread copies files to the spool and another sends them, so a service that hangs stops only the
second. A third asks which scan the bench is waiting on.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from station.client.calls import as_sent, ask_turn, send_heartbeat
from station.client.connection import Connection, ServiceError
from station.errors import UnavailableError
from station.ingest.arrivals import Disk
from station.ingest.identify import Identifier, may_be_measurement
from station.ingest.unattended import RETRY_S, Unattended
from station.names import counted
from station.watching.backlog import Backlog
from station.watching.inbox import Inbox
from station.watching.polling import POLL_S, Poller
from station.watching.sender import Sender
from station.watching.settings import Event, Notice, Watch, not_finished
from station.watching.spool import Spool
from station.watching.turns import Turns

# Files from before the start are copied only while the spool holds less than this. Years of them
# must not fill the disk, nor keep a new file waiting for more than seconds.
BACKLOG_BYTES = 200 * 2**20
# How many files are copied before the folder is looked at again.
FILES_PER_STEP = 20
# At a stop, how long it waits for the answer in hand, and again to say goodbye.
STOP_WAIT_S = 3.0
# How often it asks for the turn where an operator scans, and so waits for it, and where none does.
SCANNING_ASK_S, IDLE_ASK_S = 0.25, 1.0


class Spooler:
    """Call `look` and `copy` over and over, also after an `UnavailableError`."""

    def __init__(self, spool: Spool, watch: Watch) -> None:
        self._spool, self._watch = spool, watch
        self._identifier: Identifier | None = None
        self.turns = Turns()
        self.inbox = Inbox(self._spool.seen(), self._watch.timing.settle_s, self.turns)
        self._poller, self._looked = Poller(self._watch.root), False
        self._backlog = Backlog(self.inbox, None)

    def _wants(self, path: Path) -> bool:
        if path.is_relative_to(self._spool.folder.parent):
            return False
        return self._identifier.wants(path) if self._identifier else may_be_measurement(path)

    def look(self, identifier: Identifier | None = None) -> Iterator[Notice]:
        """Until the recipe is known, it wants every file that any recipe is likely to."""
        if identifier is not self._identifier:
            self._identifier, self._backlog = identifier, Backlog(self.inbox, identifier)
            self._poller, self._looked = Poller(self._watch.root), False
        backlog, self._looked = not self._looked, True
        changes, notices = self.inbox.look(self._poller, self._wants, backlog)
        self._backlog.note(changes, backlog)
        yield from notices

    def copy(self, pending_bytes: int) -> Iterator[Notice]:
        for path in self.inbox.due(backlog=pending_bytes < BACKLOG_BYTES)[:FILES_PER_STEP]:
            if self._wants(path):
                yield from self._copy(path)
            else:
                self.inbox.note(path, None)

    def _copy(self, path: Path) -> Iterator[Notice]:
        timing = self._watch.timing
        if not (found := self.inbox.read_settled(path, Disk())):
            self.inbox.postpone(path, timing.settle_s)
            return
        arrival, stamp = found
        if path not in self.inbox:
            return
        file = replace(as_sent(path, arrival), seen=self.inbox.sighting(path, self._watch.bench))
        if arrival.readable:
            self._spool.add(file, stamp, self._watch.facts)
            self.inbox.finish({path: stamp})
        elif left_s := self.inbox.until_quiet_s(path, timing.patience_s):
            self.inbox.postpone(path, min(left_s, timing.settle_s))
            if self.inbox.is_news(path, (notice := not_finished(path)).message):
                yield notice
        else:
            # A lock or a fault of the network ends without changing the file, so keep trying.
            self.inbox.postpone(path, timing.patience_s)
            if self.inbox.is_news(path, str(arrival.content)):
                self._spool.add(file, stamp, self._watch.facts)


class Relay:
    def __init__(
        self,
        connection: Connection,
        spool: Spool,
        watch: Watch,
        say: Callable[[Event | str], None],
        stopping: Callable[[], bool],
    ) -> None:
        self._connection, self._spool, self._watch = connection, spool, watch
        self._spooler, self._sender = Spooler(spool, watch), Sender(connection, spool, watch)
        self._say_now, self._saying = say, threading.Lock()
        self._sent: Future[None] = Future()
        self._stopping: Callable[[], bool] = lambda: stopping() or self._sent.done()

    def _say(self, event: Event | str) -> None:
        with self._saying:
            self._say_now(event)

    def run(self) -> None:
        """Return when it is told to stop."""
        spooler, sender = self._spooler, self._sender
        run = Unattended(self._stopping, self._say, back="The spool works again.")
        thread = threading.Thread(target=self._send, name="sender", daemon=True)
        while not self._stopping():
            with run.outlasting("Files wait in their folder until it works again."):
                for notice in spooler.look(sender.identifier):
                    self._say(notice)
                sender.unspooled = len(spooler.inbox)
                if thread.ident is None:
                    thread.start()
                    threading.Thread(target=self._listen, name="listener", daemon=True).start()
                before = len(spooler.inbox)
                for notice in spooler.copy(sender.pending_bytes):
                    self._say(notice)
                sender.unspooled = len(spooler.inbox)
                run.recovered()
                run.sleep(POLL_S * (len(spooler.inbox) == before))
        with suppress(TimeoutError):
            self._sent.result(STOP_WAIT_S)
        if sender.identifier:
            with suppress(ServiceError):
                goodbye = self._watch.heartbeat(sender.waiting, stopped=True)
                send_heartbeat(self._connection, goodbye, STOP_WAIT_S)
        if left := len(self._spool):
            self._say(
                f"{counted(left, 'file')} will wait in {self._spool.folder} for the next start."
            )

    def _listen(self) -> None:
        """The sender reports a service that is away."""
        turns, watch = self._spooler.turns, self._watch
        while not self._stopping():
            turns.news.clear()
            with suppress(ServiceError):
                turns.ask(
                    lambda: ask_turn(self._connection, watch.bench, watch.recipe, turns.looked)
                )
            turns.news.wait(SCANNING_ASK_S if turns.known else IDLE_ASK_S)

    def _send(self) -> None:
        try:
            self._send_until_stopped()
            self._sent.set_result(None)
        except BaseException as error:  # noqa: BLE001 - the main thread raises it.
            self._sent.set_exception(error)

    def _send_until_stopped(self) -> None:
        run = Unattended(self._stopping, self._say, back="The service is back.")
        first = True
        while not self._stopping():
            try:
                for event in self._sender.step():
                    run.recovered()
                    if event:
                        self._say(event)
                    elif self._stopping():
                        return
                self._spool.grown.wait(POLL_S)
                self._spool.grown.clear()
            except (ServiceError, UnavailableError) as error:
                # A wrong recipe or address ends it at the start, as it ends any command.
                if first and isinstance(error, ServiceError) and error.status in (404, 422):
                    raise
                if first and not self._sender.identifier:
                    self._say(Notice("Watching", f"{self._watch.root}, for {self._watch.recipe}."))
                run.report(f"{error} Files wait in {self._spool.folder}.")
                run.sleep(error.pause_s if isinstance(error, ServiceError) else RETRY_S)
            first = False
