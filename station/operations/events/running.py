"""What the service does by itself: it sweeps for events, and sends those that wait."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from station.db.database import Database
from station.db.models import now
from station.errors import DatabaseError
from station.events.lots.states import catch_up
from station.events.sending import subscriptions
from station.events.sending.courier import Courier, Tally
from station.events.sending.mail import MailServer
from station.events.sending.subscriptions import Subscription
from station.events.sweep import Lookout, Sweep

# Events of any process are found by asking the database, this often.
DISPATCH_EVERY_S = 0.5
SWEEP_EVERY_S = 5.0
# Charts and old lots take no more than these shares of a core from the uploads and pages.
SWEEP_SHARE, CATCH_UP_SHARE = 0.02, 0.2
# A message under way gets this long to finish at a stop. After that it is sent again later.
STOP_WAIT_S = 5.0

_LOG = logging.getLogger(__name__)


def _repeat(
    step: Callable[[], object], every_s: float, share: float, stop: threading.Event
) -> None:
    """Wait at least `every_s` between steps, and longer where they take more than their share."""
    pause_s, last_error = 0.0, None
    while not stop.wait(pause_s):
        started = time.thread_time()
        try:
            step()
            last_error = None
        except Exception as error:  # noqa: BLE001 - nothing may end the work, or fill the log.
            if str(error) != last_error:
                expected = isinstance(error, DatabaseError)
                _LOG.warning("Events are delayed: %s", error, exc_info=not expected)
            last_error = str(error)
        pause_s = max(every_s, (time.thread_time() - started) * (1 / share - 1))


@contextmanager
def sending_events(db: str, tally: Tally) -> Iterator[None]:
    """Sweep and send in threads of their own. Wrong e-mail settings are refused at once."""
    courier = Courier(db, MailServer.from_environment(), tally)
    lookout, sweep = Lookout(), Sweep()

    def look_once() -> None:
        try:
            with Database.open(db, "write") as database:
                lookout.run(database, now())
        except DatabaseError:
            lookout.interrupted()
            raise

    def sweep_once() -> None:
        with Database.open(db, "write") as database:
            sweep.run(database, now())

    def catch_up_once() -> None:
        with Database.open(db, "write") as database:
            catch_up(database)

    stop = threading.Event()
    threads = [
        threading.Thread(target=_repeat, args=(*work, stop), daemon=True)
        for work in (
            (courier.dispatch, DISPATCH_EVERY_S, 1.0),
            # Apart from the charts, whose pause grows to minutes in a large plant.
            (look_once, SWEEP_EVERY_S, 1.0),
            (sweep_once, SWEEP_EVERY_S, SWEEP_SHARE),
            (catch_up_once, 2 * DISPATCH_EVERY_S, CATCH_UP_SHARE),
        )
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        courier.stop()
        deadline = time.monotonic() + STOP_WAIT_S
        for thread in threads:
            thread.join(max(deadline - time.monotonic(), 0))
        courier.wait(deadline - time.monotonic())


def read_backlog(db: str) -> list[Subscription]:
    """For the service's own metrics, which nobody is signed in for."""
    with Database.open(db) as database, database.reading() as session:
        return [Subscription.of(session, row) for row in subscriptions.active(session)]
