"""How work that runs for months outlasts an outage of the database."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from station.errors import UnavailableError

# Soon enough after the server's return, and no burden to one that is starting.
RETRY_S = 1.0
# Sleeping work notices a stop this soon.
NAP_S = 0.1


@dataclass
class Unattended:
    stopping: Callable[[], bool]
    tell: Callable[[str], None]
    back: str = "The database is back."
    _outage: str | None = None

    def sleep(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not self.stopping() and (left_s := deadline - time.monotonic()) > 0:
            time.sleep(min(NAP_S, left_s))

    @contextmanager
    def outlasting(self, meanwhile: str) -> Iterator[None]:
        """Report an outage of the database once, and pause before the caller tries again."""
        try:
            yield
        except UnavailableError as error:
            self.report(f"{error} {meanwhile}")
            self.sleep(RETRY_S)

    def report(self, outage: str) -> None:
        if outage != self._outage:
            self.tell(f"Error: {outage}")
        self._outage = outage

    def recovered(self) -> None:
        if self._outage:
            self.tell(self.back)
        self._outage = None
