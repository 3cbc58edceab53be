"""The service's own work, a step at a time and on a clock that the test moves."""

from contextlib import contextmanager
from datetime import datetime

from station.db.database import Database
from station.db.models import now
from station.events.sending import courier
from station.events.sending.mail import MailServer
from station.events.sweep import Lookout, Sweep
from station.operations.lots.status import changing
from station.quality.release.decisions import record_release
from station.quality.release.status import due_release, lot_status
from tests.processes import DEADLINE_S
from tests.receivers import all_events
from tests.records import target


def deliver():
    """Give each subscription that is due one turn."""
    one = courier.Courier(target(), MailServer.from_environment())
    one.dispatch()
    one.wait(DEADLINE_S)


def sweep(at=None, instance=None):
    with Database.open(target(), "write") as database:
        for one in [instance] if instance else [Lookout(), Sweep()]:
            one.run(database, at or now())


def data_of(kind, *keys):
    return [tuple(event["data"][key] for key in keys) for event in all_events(kind)]


class Clock:
    def __init__(self):
        self.at = now()

    def go_to(self, text):
        before, self.at = self.at, datetime.fromisoformat(text)
        return self.at - before


@contextmanager
def later(monkeypatch):
    clock = Clock()
    with monkeypatch.context() as patch:
        patch.setattr(courier, "now", lambda: clock.at)
        yield clock


def release(lot):
    """Without the certificate, which takes most of the time."""
    with changing(target(), lot, None) as (session, evidence):
        if frozen := due_release(evidence, lot_status(evidence)):
            record_release(session, evidence, frozen, "Review.")
