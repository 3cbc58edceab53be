"""What the commands that run for months share: signals, outages and a log that cannot stop them."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import Self

from station.cli.output import complain, say

# Soon enough after the server's return, and no burden to one that is starting.
RETRY_S = 1.0
# A sleeping command notices a signal this soon.
NAP_S = 0.1


def log(text: str, problem: bool = False) -> None:
    """Print a line with the time. The log may be on the very disk that is full."""
    with suppress(OSError):
        (complain if problem else say)(f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S} {text}")


class Unattended:
    """Inside its `with` statement, a signal asks for a stop once the work in hand is done."""

    def __init__(self) -> None:
        self.stopping = False
        self._outage: str | None = None

    def __enter__(self) -> Self:
        # Windows has Ctrl-Break, with which its service managers stop a program, and no SIGHUP.
        names = ("SIGINT", "SIGTERM", "SIGBREAK")
        numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
        self._before = {number: signal.signal(number, self._stop) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _stop(self, *_: object) -> None:
        self.stopping = True

    def sleep(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not self.stopping and (left_s := deadline - time.monotonic()) > 0:
            time.sleep(min(NAP_S, left_s))

    @contextmanager
    def outlasting(self, meanwhile: str) -> Iterator[None]:
        """Report an outage of the database once, and pause before the caller tries again."""
        from station.db.database import UnavailableError

        try:
            yield
        except UnavailableError as error:
            if str(error) != self._outage:
                log(f"Error: {error} {meanwhile}", problem=True)
            self._outage = str(error)
            self.sleep(RETRY_S)

    def recovered(self) -> None:
        if self._outage:
            log("The database is back.", problem=True)
        self._outage = None
