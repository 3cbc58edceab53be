from datetime import timedelta

from station.db.models import now
from station.db.prober_checks import list_checks
from station.operations.benches.screen import read_screen
from station.operations.browsing import open_records
from station.operations.floor import actions
from station.operations.floor.actions import read_waiting
from station.simulate.production import STATIONS, WORN_LOTS, lot_name
from tests.history import line
from tests.records import target


def test_probers_fall_due_with_time_and_the_worn_one_failed_its_checks(demo, monkeypatch):
    with open_records(str(demo / "simulated.db")) as records:

        def due(at):
            found = read_waiting(records, "simulated-backplane", at).probers
            return {(state.station, state.state) for state in found if state.check}

        assert due(now()) == set()
        assert due(now() + timedelta(days=30)) == {(name, "overdue") for name in STATIONS}
        worn_at = records.lot(lot_name(WORN_LOTS[-1])).started_at
        with records.database.reading() as session:
            so_far = [check for check in list_checks(session) if check.checked_at < worn_at]
        monkeypatch.setattr(actions, "checks_since", lambda *_: so_far)
        assert due(worn_at) == {(STATIONS[1], "failed its check")}


def test_the_operator_sees_no_pass_until_every_structure_is_tested(station):
    def word():
        with open_records(target()) as records:
            return read_screen(records, None).advice.word

    words = []
    for structure, verdict in (("L3", "pass"), ("L5", "error"), ("L5", "pass")):
        with line(more='[structures.L5]\nlength = "4 in"') as made:
            made.test("A", 1, 50, verdict, structure)
        words.append(word())
    assert words == ["NOT FINISHED", "MEASURE AGAIN", "PASS"]
