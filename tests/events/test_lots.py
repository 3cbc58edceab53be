"""The announced state of a lot is that of `lot status`, whichever short cut was taken."""

import random
from contextlib import suppress
from pathlib import Path

import pytest
from sqlalchemy import select

from station.db.database import Database, kept_open
from station.db.models import Analysis, RefusedFile, now
from station.db.results import Filter
from station.errors import InputError
from station.events.lots import notes, states
from station.ingest.withdrawal import restore, withdraw
from station.operations.lots.deciding import dispose_boards, hold_lot, unhold_lot
from station.operations.lots.planning import plan_lot
from station.operations.lots.status import read_lot_status
from tests.events.plant import data_of, release
from tests.factory import coupon, prepare, save
from tests.history import line
from tests.receivers import all_events
from tests.records import dump, sql, target

CHANGED = "lot.state_changed"
L5 = '[structures.L5]\nlength = "4 in"\n'


def reanalyze(plant, old, verdict=None):
    old.superseded_at = now()
    plant.session.flush()
    same = {name: getattr(old, name) for name in ("test_id", "software_version", "prober")}
    new = Analysis(
        recipe=plant.recipe, verdict=verdict or old.verdict, warnings=[], details={}, **same
    )
    plant.session.add(new)
    plant.session.flush()


def current_analyses(plant):
    return plant.session.scalars(
        select(Analysis).filter_by(superseded_at=None).order_by(Analysis.id)
    ).all()


def random_step(rng, more):
    """Do one thing in one transaction. Most of it is ordinary testing."""
    lot, serial, db = rng.choices(["A", "a"], [40, 1])[0], str(rng.randrange(5)), target()
    act = rng.choices(["test", "reanalyze", "refuse", "mark", "person"], [24, 4, 1, 1, 8])[0]
    if act == "person":
        rng.choice(
            [
                *[lambda: release("A")] * 6,
                *[lambda: unhold_lot(db, "A", "Why.")] * 3,
                lambda: hold_lot(db, "A", "Why."),
                lambda: dispose_boards(
                    db, "A", [serial], rng.choice(["scrap", "use-as-is"]), "Why."
                ),
                lambda: plan_lot(db, "A", "board", quantity=5, reason="Why."),
            ]
        )()
        return
    with line(more=more) as plant:
        session = plant.session
        if act == "test":
            both = ["L3", "L5"]
            for structure in rng.choice([["L3"], ["L5"], both, both]) if more else ["L3"]:
                verdict = rng.choices(["pass", "fail", "error"], [14, 1, 1])[0]
                plant.test(lot, serial, 50, verdict, structure)
            for file in session.scalars(select(RefusedFile).filter_by(serial=serial)):
                file.resolution = "replaced"
        elif act == "reanalyze":
            reanalyze(
                plant, rng.choice(current_analyses(plant)), rng.choice([None, "pass", "fail"])
            )
        elif act == "refuse":
            facts = {"path": "x", "flags": {}, "manifest": []}
            said = {"host": "h", "path": "/x", "reason": "Junk.", "facts": facts}
            session.add(RefusedFile(product="board", lot="A", serial=serial, **said))
        elif rng.random() < 0.6:
            withdraw(session, Filter(lot="A", serial=serial), "A slip.", False)
        else:
            restore(session, Filter(lot="A"), False)


@pytest.mark.parametrize("seed", range(2))
def test_after_every_transaction_of_a_random_history(station, monkeypatch, seed):
    monkeypatch.setattr(notes, "MOST_BOARDS", 3)
    rng, more = random.Random(seed), L5 * (seed % 2)
    with line(more=more) as plant:
        plant.test("A", "0", 50)
    truth = [read_lot_status(target(), "A").state]
    with kept_open(target()):
        for step in range(80):
            with suppress(InputError):
                random_step(rng, more)
            state = read_lot_status(target(), "A").state
            assert sql("SELECT state FROM lot_states WHERE lot = 'A'") == [(state,)], step
            truth += [state] * (state != truth[-1])
    assert [state for lot, state in data_of(CHANGED, "lot", "state") if lot == "A"] == truth


@pytest.mark.engines("sqlite", "postgresql")
def test_a_lots_life_by_commands(station):
    def ingest(serial, scale=1.0):
        path = save(f"in/A/{serial}_L3.s4p", coupon(scale=scale, seed=len(all_events())))
        station("ingest", path, "--recipe", "board")

    def check(scale, *at):
        file = f"{save('check.s4p', coupon(scale=scale))}=4in"
        station("lut", "verify", file, "--prober", "probe", "--known", "4GHz=0.36dB/in", *at)

    prepare(station)
    ingest(1)
    ingest(2, 1.3)
    station("lot", "dispose", "A", "--serial", 2, "--as", "scrap", "--reason", "Lossy.")
    release("A")
    Path("in/A/3_L3.s4p").write_text("Junk.")
    station("ingest", "in", "--recipe", "board", status=1)
    before = dump()
    station("ingest", "in", "--recipe", "board", status=1)
    assert dump() == before
    station("refused", "dismiss", "--all")
    check(1.3)
    ingest(1)
    station("withdraw", "--lot", "A", "--serial", 1, "--reason", "A slip.")
    assert data_of(CHANGED, "previous_state", "state", "routine") == [
        (None, "ready", True),
        ("ready", "held", True),
        ("held", "ready", False),
        ("ready", "released", False),
        ("released", "held", False),
        ("held", "released", False),
        ("released", "held", False),
        ("held", "released", False),
    ]
    assert data_of("test.judged", "serial", "verdict") == [
        ("1", "pass"),
        ("2", "fail"),
        ("1", "pass"),
    ]
    assert data_of("file.refused", "lot", "serial") == [("A", "3")]
    assert data_of("prober.check_failed", "prober") == [("probe",)]
    assert data_of("test.withdrawn", "withdrawn_because") == [("A slip.",)]
    assert [event["id"] for event in all_events()] == list(range(1, 15))
    assert "URGENT: board, lot A was released, and is now held" in station("events").stdout
    station("db", "check")
    station("db", "copy", "copy.db")
    assert all_events(db="copy.db") == all_events()


def test_a_transaction_that_fails_leaves_no_event(station):
    with pytest.raises(ZeroDivisionError), line() as plant:
        plant.test("A", 1, 70)
        raise ZeroDivisionError
    assert all_events() == []


@pytest.mark.parametrize("history", ["open", "planned", "released"])
def test_a_test_does_not_read_its_whole_lot(station, monkeypatch, history):
    with line(more=L5) as plant:
        for serial in range(10):
            plant.test("A", serial, 50), plant.test("A", serial, 50, structure="L5")
    if history == "planned":
        plan_lot(target(), "A", "board", quantity=50)
    if history == "released":
        release("A")
    monkeypatch.setattr(states, "_in_full", lambda *_: pytest.fail("It read the whole lot."))
    for serial in (3, 4) if history == "released" else (10, 11):
        for structure in ("L3", "L5"):
            with line(more=L5) as plant:
                plant.test("A", serial, 50, structure=structure)
    flips = {"open": ["held", "ready"] * 2, "planned": ["held"], "released": ["released"]}
    assert [state for (state,) in data_of(CHANGED, "state")] == ["ready", *flips[history]]


@pytest.mark.engines("sqlite", "postgresql")
def test_a_new_recipe_leaves_the_older_lots_to_the_service(station, monkeypatch):
    monkeypatch.setattr(states, "LOTS_AT_ONCE", 2)
    with line() as plant:
        plant.lots([50] * 5)
    release("L4")

    def held():
        return [lot for lot, state in data_of(CHANGED, "lot", "state") if state == "held"]

    with line(more="# New"):
        pass
    assert held() == ["L5", "L3"]
    with Database.open(target(), "write") as database:
        assert [states.catch_up(database) for _ in range(2)] == [2, 0]
    assert held() == ["L5", "L3", "L2", "L1"]
    with line(more="# New") as plant:
        for place, old in enumerate(current_analyses(plant)):
            reanalyze(plant, old, "fail" if place == 0 else None)
    assert data_of("test.judged", "previous_verdict", "verdict")[20:] == [("pass", "fail")]
