"""What a watcher has been told of its bench's scans, and when. See `ingest.scans`."""

import threading
import time
from collections import deque
from collections.abc import Callable

# A file that has waited through more turns than this is given to none.
KEPT_TURNS = 1000


class Turns:
    """One thread may `ask` while another reads."""

    def __init__(self) -> None:
        self.known: str | None = None
        """The last answer."""
        self.looked: str | None = None
        """The turn that was known before the last look at the folder."""
        self.news = threading.Event()
        """Set when there is a reason to ask at once."""
        # Each turn, with the last moment at which asking still gave it.
        self._answers: deque[tuple[float, str]] = deque(maxlen=KEPT_TURNS)
        self._lock = threading.Lock()

    def ask(self, question: Callable[[], str]) -> None:
        asked_at = time.monotonic()
        turn = question()
        with self._lock:
            if turn == self.known:
                self._answers.pop()
            self._answers.append((asked_at, turn))
            self.known = turn

    def after(self, moment: float) -> str | None:
        """Return the answer to the first question since a moment of the monotonic clock."""
        with self._lock:
            return next((turn for asked_at, turn in self._answers if asked_at > moment), None)
