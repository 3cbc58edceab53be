"""No measurement is given to the wrong board, by either kind of watcher."""

import itertools
import os
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path

import pytest

from station.actor import Actor, Role, acting_as
from station.client.calls import ask_turn
from station.client.connection import Connection, Server, ServiceError
from station.db.database import Database
from station.db.models import now
from station.errors import InputError
from station.ingest import run
from station.ingest.scans import turns
from station.operations.benches import scanning
from station.operations.benches.screen import read_screen
from station.operations.benches.uploading import drop_file
from station.operations.browsing import open_records
from station.watching import inbox, sender, watch
from station.watching.relay import Spooler
from station.watching.sender import Sender
from station.watching.settings import Timing, Watch
from station.watching.spool import Spool
from tests.boards import TWO_LENGTHS, board_bytes
from tests.factory import RECIPE, add_recipe, prepare
from tests.records import count, sql, target
from tests.watching.test_watch import FOR_EVER_S, append

BENCH, FACTS = "bench-1", {"station": "bench-1"}
TWO_STRUCTURES = RECIPE + RECIPE[RECIPE.index("[structures") :].replace("L3", "L5")
GOOD, BAD = 1.0, 1.3
_SAVINGS = itertools.count(1)
both = pytest.mark.parametrize("bench", ["direct", "thin"], indirect=True)
thin = pytest.mark.parametrize("bench", ["thin"], indirect=True)


class Direct:
    """`look` only notices files. `work` also takes them."""

    def __init__(self):
        self.open = ExitStack()

    def start(self, patience_s=FOR_EVER_S):
        database = self.open.enter_context(Database(target()))
        self._watcher = watch.Watcher(database, Path("in"), "board", FACTS, Timing(0, patience_s))
        self.look()

    def look(self):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(inbox.Inbox, "due", lambda *_: [])
            list(self._watcher.step())

    def work(self):
        for _ in range(3):
            list(self._watcher.step())


class Thin(Direct):
    def start(self, patience_s=FOR_EVER_S):
        self.open.close()
        settings = Watch(Path("in").absolute(), "board", FACTS, Timing(0, patience_s))
        spool = self.open.enter_context(Spool(Path("spool").absolute(), "board", settings.root))
        self._connection = self.open.enter_context(Connection(Server("http://localhost")))
        self._spooler = Spooler(spool, settings)
        self._sender = Sender(self._connection, spool, settings)
        self._send()
        self.look()

    def _ask(self):
        known = self._spooler.turns
        try:
            known.ask(lambda: ask_turn(self._connection, BENCH, "board", known.looked))
        except ServiceError:
            return

    def _send(self):
        try:
            list(self._sender.step())
        except ServiceError:
            return

    def look(self):
        self._ask()
        list(self._spooler.look(self._sender.identifier))
        self._ask()

    def work(self):
        self.look()
        list(self._spooler.copy(0))
        self._send()
        self.look()


@pytest.fixture
def bench(station, request, monkeypatch):
    monkeypatch.setattr(scanning, "HEARING_S", 0)
    monkeypatch.setattr(sender, "HEARTBEAT_S", 0)
    monkeypatch.setattr(watch, "PLAN_EVERY_S", 0)
    Path("in").mkdir()
    prepare(station)
    running = Direct()
    if getattr(request, "param", None) == "thin":
        request.getfixturevalue("wire")
        running = Thin()
    with running.open:
        running.start()
        yield running


def scan(bench, serial, **more):
    with acting_as(Actor("op-1", "test", Role.OPERATOR)):
        status = scanning.scan_board(target(), BENCH, "board", "A", serial, **more)
    if bench:
        bench.look()
    return status


def save(name="Trace.s4p", scale=GOOD, inches=4, content=None):
    path, number = Path("in", name), next(_SAVINGS)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(board_bytes(str(number), scale, inches) if content is None else content)
    # The analyser's clock is years behind.
    os.utime(path, (1.6e9 + 60 * number,) * 2)
    return path.read_bytes()


def measure(bench, *arguments, **options):
    content = save(*arguments, **options)
    bench.work()
    return content


def stored():
    rows = sql(
        "SELECT serial, structure, verdict FROM tests JOIN boards ON boards.id = board_id "
        "JOIN analyses ON test_id = tests.id ORDER BY tests.id"
    )
    return [" ".join(row) for row in rows]


def refused():
    rows = sql("SELECT lot, serial FROM refused_files WHERE resolution IS NULL ORDER BY id")
    return list(map(tuple, rows))


def screen(known=None):
    with open_records(target()) as records:
        return read_screen(records, BENCH, known=known)


def word():
    return screen().advice.word


@both
@pytest.mark.engines("sqlite", "postgresql")
def test_the_next_file_is_the_scanned_boards_and_the_one_after_it_is_nobodys(station, bench):
    scan(None, "007")
    assert word() == "WAIT"
    bench.look()
    assert word() == "MEASURE L3"
    measure(bench)
    assert word() == "PASS"
    [result] = station.json("results")
    assert (result["lot"], result["station"], result["operator"]) == ("A", BENCH, "op-1")
    measure(bench, scale=BAD)
    assert (stored(), refused(), word()) == (["007 L3 pass"], [("A", None)], "NO VERDICT")
    station("refused", "retry", status=1)
    assert station.json("lot", "status", "A", status=3)["holds"][0]["kind"] == "refused"
    measure(bench, "A/009_L3.s4p", scale=BAD)
    assert (stored()[1:], word()) == (["009 L3 fail"], "FAIL")
    scan(bench, "008")
    measure(bench)
    assert (stored()[2:], word()) == (["008 L3 pass"], "PASS")


@both
def test_a_file_that_is_still_settling_at_the_next_scan_stays_its_own_boards(bench):
    scan(bench, "1")
    save("a.s4p", BAD)
    bench.look()
    scan(bench, "2")
    bench.work()
    assert (stored(), word()) == (["1 L3 fail"], "MEASURE L3")
    assert "serial 1: FAIL" in screen().advice.details[-1]
    measure(bench, "b.s4p")
    assert (stored()[1:], word()) == (["2 L3 pass"], "PASS")


@both
def test_a_file_that_may_be_from_either_side_of_a_scan_is_refused(bench):
    scan(bench, "1")
    save()
    scan(None, "2")
    bench.work()
    assert (stored(), refused(), word()) == ([], [("A", None)], "NO VERDICT")
    save("A/3_L3.s4p")
    scan(None, "3")
    bench.work()
    assert (stored(), screen().scan.state) == (["3 L3 pass"], "finished")


def test_a_watcher_that_was_blind_for_a_while_gives_a_file_to_no_scan(bench, monkeypatch):
    scan(bench, "1")
    monkeypatch.setattr(inbox, "BLIND_S", 0)
    measure(bench)
    assert (stored(), refused()) == ([], [("A", None)])


@both
def test_a_backlog_goes_to_no_scan(bench):
    save()
    scan(None, "1")
    bench.start()
    bench.work()
    assert (stored(), refused()) == ([], [("A", None)])


@both
@pytest.mark.parametrize("patience_s", [0, FOR_EVER_S])
def test_a_file_that_is_finished_after_the_next_scan_is_not_that_boards(bench, patience_s):
    bench.start(patience_s)
    whole = board_bytes("slow")
    scan(bench, "1")
    measure(bench, content=whole[:1000])
    scan(bench, "2")
    append("in/Trace.s4p", whole[1000:])
    bench.work()
    assert (stored(), refused()[-1], word()) == ([], ("A", None), "NO VERDICT")


@thin
def test_a_spool_after_an_outage_and_a_restart_goes_to_no_later_scan(bench, wire):
    scan(bench, "1")
    wire.cut()
    measure(bench, "a.s4p", BAD)
    measure(bench, "b.s4p")
    wire.mend()
    bench.work()
    assert (stored(), refused()) == (["1 L3 fail"], [("A", None)])
    scan(bench, "2")
    wire.cut()
    measure(bench, "c.s4p")
    scan(None, "3")
    wire.mend()
    bench.start()
    assert (stored()[1:], len(refused())) == ([], 2)


@thin
def test_an_upload_whose_answer_was_lost_takes_no_second_turn(station, bench, wire):
    add_recipe(station, TWO_STRUCTURES)
    bench.work()
    scan(bench, "1")

    def lose(request):
        if request.url.path.endswith("/tests"):
            wire.deliver(request)
            wire.cut()
            wire.fault(request)

    wire.fault = lose
    measure(bench)
    wire.mend()
    bench.work()
    assert (stored(), refused(), wire.uploads, word()) == (["1 L3 pass"], [], 2, "MEASURE L5")


@both
def test_structures_are_asked_for_in_turn_unless_a_name_says_which(station, bench):
    add_recipe(station, TWO_STRUCTURES)
    bench.work()
    scan(bench, "1")
    measure(bench)
    assert word() == "MEASURE L5"
    measure(bench)
    assert word() == "PASS"
    scan(bench, "2")
    save("coupon L5.s4p", BAD)
    measure(bench, "coupon L3.s4p")
    assert stored() == ["1 L3 pass", "1 L5 pass", "2 L5 fail", "2 L3 pass"]
    assert [step.structure for step in scan(bench, "2").wanted] == ["L5"]
    scan(bench, "3")
    save("a.s4p")
    measure(bench, "b.s4p")
    assert (stored()[4:], refused(), word()) == (["3 L3 pass"], [("A", None)], "NO VERDICT")
    scan(bench, "4")
    measure(bench, scale=BAD)
    measure(bench)
    assert stored()[5:] == ["4 L3 fail"]


@both
def test_lengths_are_asked_for_in_turn_and_may_have_one_name(station, bench):
    add_recipe(station, TWO_LENGTHS)
    bench.work()
    for serial in "12":
        scan(bench, serial)
        assert word().startswith("MEASURE L3, 4 in")
        measure(bench)
        assert word().startswith("MEASURE L3, 8 in")
        measure(bench, inches=8)
        assert word() == "PASS"
    assert (stored(), refused()) == (["1 L3 pass", "2 L3 pass"], [])


@both
def test_a_name_that_says_another_board_is_refused_for_good(station, bench):
    scan(bench, "007")
    measure(bench, "A/008_L3.s4p")
    assert "its name says serial 008, but the scan was of serial 007" in screen().advice.details[0]
    station("refused", "retry", status=1)
    scan(bench, "007")
    measure(bench, "A/Trace1_L3.s4p")
    measure(bench, "A/Trace2_L3.s4p")
    assert (stored(), refused()) == (["007 L3 pass"], [("A", None)] * 2)


@both
def test_the_same_bytes_pass_neither_the_next_board_nor_a_retest(bench):
    scan(bench, "1")
    first = measure(bench)
    for serial in "21":
        scan(bench, serial)
        measure(bench, content=first)
        assert word() == "MEASURE AGAIN"
    unscanned = measure(bench)
    scan(bench, "3")
    measure(bench, content=unscanned)
    assert (stored(), word()) == (["1 L3 pass", "2 L3 error"], "NO VERDICT")
    scan(bench, "2")
    measure(bench)
    assert word() == "PASS"


@both
def test_a_refused_file_holds_its_board_and_is_retried_for_it(station, bench):
    add_recipe(station, RECIPE.replace('"probe"', '"other"'))
    bench.work()
    scan(bench, "1")
    measure(bench)
    assert (refused(), word()) == ([("A", "1")], "NO VERDICT")
    scan(bench, "2")
    measure(bench, scale=BAD)
    add_recipe(station, RECIPE)
    station("refused", "retry")
    assert (stored(), refused()) == (["1 L3 pass", "2 L3 fail"], [])


def test_a_good_file_takes_the_place_of_a_refused_one_of_another_name(bench):
    bench.start(patience_s=0)
    scan(bench, "1")
    measure(bench, "a.s4p", content=b"Not a sweep.")
    scan(bench, "1")
    measure(bench, "b.s4p")
    assert (refused(), word()) == ([], "PASS")


def test_a_scan_expires_and_can_be_cancelled_even_during_the_analysis(bench, monkeypatch):
    scan(bench, "1")
    monkeypatch.setattr(turns, "now", lambda: now() + timedelta(minutes=11))
    assert word() == "SCAN EXPIRED"
    bench.look()
    measure(bench)
    scan(bench, "2")
    evaluate = run.evaluate
    monkeypatch.setattr(
        run, "evaluate", lambda *a: scanning.cancel_scan(target(), BENCH) and evaluate(*a)
    )
    measure(bench)
    assert (count("tests"), refused()) == (0, [("A", None)] * 2)


def test_an_unplanned_or_scrapped_serial_is_rejected_and_ends_the_scan_before(station, bench):
    Path("serials.txt").write_text("S1\nS2\nS3\n")
    station("lot", "plan", "A", "--recipe", "board", "--serials", "serials.txt")
    station("lot", "dispose", "A", "--serial", "S2", "--as", "scrap", "--reason", "Bent.")
    for serial, cause in (("S9", "not in the plan"), ("S2", "scrapped"), ("S\x1d1", "control")):
        assert scan(bench, "s1").serial == "S1"
        with pytest.raises(InputError, match=cause):
            scan(bench, serial)
        assert word() == "DO NOT TEST"
        bench.look()
        measure(bench)
    assert stored() == []


def test_a_pass_needs_a_board_with_no_hold_and_grows_old(station, bench):
    station("lot", "plan", "A", "--recipe", "board", "--quantity", "3")
    scan(bench, "1")
    measure(bench)
    shown = screen()
    assert (shown.advice.word, shown.advice.is_old(shown.now)) == ("PASS", False)
    assert shown.advice.is_old(shown.now + timedelta(minutes=3))
    assert (shown.findings.progress.tested, shown.findings.progress.planned) == (1, 3)
    station("lot", "hold", "A", "--reason", "Wrong laminate.")
    held = screen(shown.findings)
    assert (held.advice.word, held.last_boards[0][1].word) == ("HOLD", "HOLD")
    assert "Wrong laminate" in held.advice.details[0]


def test_a_dropped_file_is_of_the_scan_that_the_page_showed_and_its_name_is_no_path(bench):
    first, second = scan(None, "1"), scan(None, "2")
    drop_file(target(), BENCH, "board", "a.s4p", board_bytes("a"), first.id)
    assert stored() == []
    second = scan(None, "2")
    drop_file(target(), BENCH, "board", "../../b.s4p", board_bytes("b"), second.id)
    assert (stored(), word(), list(Path().rglob("b.s4p"))) == (["2 L3 pass"], "PASS", [])


def test_a_line_with_its_own_screen_scans_through_the_routes(bench, quick):
    said = {"bench": BENCH, "product": "board", "lot": "A", "serial": "1"}
    viewer, operator = quick.as_role("viewer"), quick.as_role("operator", "line-1")
    assert viewer.post("/api/v1/benches/scan", json=said).status_code == 403
    assert operator.post("/api/v1/benches/scan", json=said).json()["operator"] == "line-1"
    bench.look()
    measure(bench)
    scan = viewer.get("/api/v1/benches/scan", params={"bench": BENCH}).json()
    assert (scan["state"], scan["files"][0]["outcome"]) == ("finished", "pass")
