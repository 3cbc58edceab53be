import pytest

from station.actor import Actor, Role, acting_as
from station.db.database import Database
from station.db.models import now
from station.errors import ForbiddenError
from station.events.sweep import Sweep
from station.operations.browsing import open_records
from station.operations.floor.alarms import acknowledge_alarm, read_alarms
from tests.history import STEADY, line
from tests.records import dump, sql, target
from tests.server.plant import post


def drifts():
    with open_records(target()) as records:
        return read_alarms(records, ["board"], now()).drifts


def add_lots(means, first):
    with line() as made:
        made.lots(means, first)


def sweep():
    with Database.open(target(), "write") as database:
        Sweep().run(database, now())


@pytest.mark.engines("sqlite", "postgresql")
def test_an_acknowledgement_lasts_as_long_as_its_drift(station):
    add_lots([*STEADY, 55, 55], 1)
    before = dump()
    [found] = drifts()
    assert (found.lots, found.high, found.acknowledged) == (("L21", "L22"), True, None)
    assert dump() == before

    said = station.json("acknowledge", "L21", "--note", "Asked the supplier.", "--by", "qa-1")
    [entry] = station.json("log", "--action", "acknowledge")
    assert (entry["actor"], entry["reason"], entry["lot"]) == ("qa-1", "Asked the supplier.", "L21")
    add_lots([55], 23)
    for _ in ("before a sweep", "after it"):
        [found] = drifts()
        assert (found.last_lot, found.acknowledged.by) == ("L23", "qa-1")
        assert found.alarm_id == said["alarm_id"]
        sweep()
    assert sql("SELECT count(*) FROM events WHERE type = 'alarm.raised'") == [(1,)]

    add_lots([50, 49.5, 50.5], 24)
    assert drifts() == []
    add_lots([55], 27)
    [found] = drifts()
    assert (found.first_lot, found.acknowledged) == ("L27", None)


def test_a_refused_acknowledgement_changes_nothing(station):
    add_lots([*STEADY, 55], 1)
    before = dump()
    assert "a note is needed" in station.refusal("acknowledge", "L21")
    assert "not in an active alarm" in station.refusal("acknowledge", "L20", "--note", "Seen.")
    assert "no lot L99" in station.refusal("acknowledge", "L99", "--note", "Seen.")
    wrong = ("acknowledge", "L21", "--note", "Seen.", "--cause", "prober")
    assert "these causes: product" in station.refusal(*wrong)
    with acting_as(Actor("op-1", "test", Role.OPERATOR)), pytest.raises(ForbiddenError):
        acknowledge_alarm(target(), "L21", "Seen.")
    assert dump() == before


def test_an_engineer_acknowledges_over_http(station, service):
    add_lots([*STEADY, 55], 1)
    said = {"lot": "L21", "note": "Seen."}
    post(service.as_role("viewer"), "alarm-acknowledge", 403, **said)
    answer = post(service.as_role("engineer", "qa-1"), "alarm-acknowledge", **said)
    assert answer["acknowledged"]["by"] == drifts()[0].acknowledged.by == "qa-1"
