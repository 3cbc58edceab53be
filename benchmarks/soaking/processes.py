"""Station's commands in forks of this process, which has done the imports and holds no database."""

import mmap
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, event

from station.cli.main import app

# Only a run that has failed waits this long.
DEADLINE_S = 120
LOG = "soak.log"


class SoakError(Exception):
    """Something was lost, doubled or stuck."""


def wait_until(condition: Callable[[], object], what: str, every_s: float = 0.005) -> None:
    deadline = time.monotonic() + DEADLINE_S
    while not condition():
        if time.monotonic() > deadline:
            raise SoakError(f"gave up waiting for {what}")
        time.sleep(every_s)


class Forked:
    """It tells through shared memory how many writing transactions it has begun, and ended."""

    def __init__(self, work: Callable[[], object]) -> None:
        self._shared = memoryview(mmap.mmap(-1, 8)).cast("I")
        self.status: int | None = None
        sys.stdout.flush()
        self.pid = os.fork()
        if not self.pid:
            os._exit(self._run(work))

    def _run(self, work: Callable[[], object]) -> int:
        def begin(connection: Connection, *_: Any) -> None:
            if connection.get_execution_options().get("writing"):
                self._shared[0] += 1

        def end(connection: Connection) -> None:
            if connection.get_execution_options().get("writing"):
                self._shared[1] += 1

        try:
            log = os.open(LOG, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
            for stream in (1, 2):
                os.dup2(log, stream)
            for name, listener in (("begin", begin), ("commit", end), ("rollback", end)):
                event.listen(Engine, name, listener)
            return 1 if work() else 0
        except BaseException:  # noqa: BLE001 - a fork must never return into its parent's code.
            traceback.print_exc()
            return 1

    @property
    def has_written(self) -> bool:
        return self._shared[0] > 0

    @property
    def is_writing(self) -> bool:
        return self._shared[0] > self._shared[1]

    def has_ended(self, flags: int = os.WNOHANG) -> bool:
        if self.status is None:
            pid, status = os.waitpid(self.pid, flags)
            self.status = os.waitstatus_to_exitcode(status) if pid else None
        return self.status is not None

    def kill(self) -> bool:
        """Return False if it had finished by itself. It must not have failed."""
        self.end()
        if self.status not in (0, -signal.SIGKILL):
            raise SoakError(f"a process failed by itself:\n{Path(LOG).read_text()[-1500:]}")
        return self.status != 0

    def end(self) -> None:
        if not self.has_ended():
            os.kill(self.pid, signal.SIGKILL)
            self.has_ended(0)

    def finish(self) -> None:
        wait_until(self.has_ended, "a command to end")
        self.kill()


def command(*words: str) -> Forked:
    return Forked(lambda: app(list(words), standalone_mode=False))


def children_of(pid: int) -> list[int]:
    return [int(word) for word in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def is_gone(pid: int) -> bool:
    with suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    return True
