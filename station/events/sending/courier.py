"""Sending what waits. Each subscription gets a thread, so a dead receiver holds up no other."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache

from station.db.database import Database
from station.db.models import now
from station.errors import DatabaseError, DeliveryError
from station.events.log import Event
from station.events.sending import queue, webhooks
from station.events.sending.mail import NOT_SET_UP, MailServer
from station.events.sending.queue import Outcome, Turn
from station.events.sending.wording import letter_of
from station.events.types import BULK, EMAIL, WEBHOOK

# A turn starts no message after this. It is also the most work that a kill makes another repeat.
SEND_FOR_S = 3.0

_LOG = logging.getLogger(__name__)
Send = Callable[[Sequence[Event]], None]
Tally = Callable[[str, str, int], None]
"""Is told a subscription's kind, `delivered`, `failed` or `given_up`, and how many."""


@contextmanager
def sender(kind: str, target: str, secret: str | None, mail: MailServer | None) -> Iterator[Send]:
    """Give a function that sends one message, or raises `DeliveryError`."""
    if kind == WEBHOOK:
        with ExitStack() as stack:
            # Made for the first message, so that a client that cannot be made is its failure.
            client = cache(lambda: stack.enter_context(webhooks.new_client()))
            yield lambda events: webhooks.post(client(), target, str(secret), *events)
        return

    def send(events: Sequence[Event]) -> None:
        if mail is None:
            raise DeliveryError(NOT_SET_UP)
        mail.send(target, letter_of(events))

    yield send


def _messages(turn: Turn) -> list[list[Event]]:
    """Return the events of each message. E-mails of many tests come after all other news."""
    alone: list[list[Event]] = []
    gathered: dict[tuple[str, str], list[Event]] = {}
    for event in turn.events:
        if turn.kind == EMAIL and event.type in BULK:
            gathered.setdefault((event.type, event.data["product"]), []).append(event)
        else:
            alone.append([event])
    return [*alone, *gathered.values()]


class Courier:
    """Call `dispatch` again and again, from one thread."""

    def __init__(self, db: str, mail: MailServer | None, tally: Tally = lambda *_: None) -> None:
        self._db, self._mail, self._tally = db, mail, tally
        self._threads: dict[int, threading.Thread] = {}
        self._stopping = threading.Event()

    def dispatch(self) -> None:
        """Start a turn at each subscription that is due, and return at once."""
        self._threads = {key: one for key, one in self._threads.items() if one.is_alive()}
        with Database.open(self._db) as database, database.reading() as session:
            due = queue.due_subscriptions(session, now())
        for key in set(due) - self._threads.keys():
            # A receiver that never answers must not keep the process from ending.
            self._threads[key] = threading.Thread(target=self._serve, args=(key,), daemon=True)
            self._threads[key].start()

    def wait(self, most_s: float) -> None:
        deadline = time.monotonic() + most_s
        for thread in list(self._threads.values()):
            thread.join(max(deadline - time.monotonic(), 0))

    def stop(self) -> None:
        """Start no further message."""
        self._stopping.set()

    def _serve(self, subscription_id: int) -> None:
        try:
            self._take_turn(subscription_id)
        except DatabaseError as error:
            # The turn runs out, and is taken again.
            _LOG.warning("Events are delayed: %s", error)

    def _take_turn(self, subscription_id: int) -> None:
        with Database.open(self._db, "write") as database:
            with database.writing() as session:
                turn = queue.take_turn(session, subscription_id, now())
            if turn is None:
                return
            outcome = self._send(turn)
            with database.writing() as session:
                given_up = queue.end_turn(session, turn, outcome, now())
            self._tally(turn.kind, "delivered", len(outcome.sent_ids))
            self._tally(turn.kind, "failed", len(outcome.failed_ids))
            self._tally(turn.kind, "given_up", given_up)
            if outcome.error:
                _LOG.warning("Sending to subscription %r failed. %s", turn.name, outcome.error)

    def _send(self, turn: Turn) -> Outcome:
        outcome, deadline = Outcome(), time.monotonic() + SEND_FOR_S
        with sender(turn.kind, turn.target, turn.secret, self._mail) as send:
            for events in _messages(turn):
                ids = [event.id for event in events]
                try:
                    send(events)
                except DeliveryError as error:
                    return Outcome(outcome.sent_ids, ids, str(error))
                except Exception:  # noqa: BLE001 - or this event would come first in every turn.
                    _LOG.exception("Event %d cannot be sent.", ids[0])
                    return Outcome(
                        outcome.sent_ids, ids, "It cannot be sent. See the service's log."
                    )
                outcome.sent_ids += ids
                if self._stopping.is_set() or time.monotonic() > deadline:
                    break
        return outcome
