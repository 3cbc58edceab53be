"""The watcher, one step at a time. With no settling time, only what a file holds can delay it."""

import os
from contextlib import ExitStack
from pathlib import Path

import pytest

from station.db.database import Database
from station.errors import InputError
from station.formats.text import RawFile
from station.ingest.identify import Refusal
from station.ingest.run import Ingested
from station.watching import watch
from station.watching.watch import Timing, Watcher
from tests.boards import INGEST, TWO_LENGTHS, board_bytes, save_board, verdicts
from tests.factory import RECIPE, add_recipe, prepare
from tests.records import count, sql, target

pytestmark = pytest.mark.engines("sqlite")
FOR_EVER_S = 1e6


@pytest.fixture
def watcher(station, monkeypatch):
    """Start a watcher on `in`. Calling it runs it until it is idle, and gives what it said."""
    monkeypatch.setattr(watch, "PLAN_EVERY_S", 0)
    Path("in/A").mkdir(parents=True)
    with ExitStack() as stack:

        def start(settle_s=0, patience_s=FOR_EVER_S):
            database = stack.enter_context(Database(target()))
            running = Watcher(database, Path("in"), "board", {}, Timing(settle_s, patience_s))

            def run():
                events = [*running.step(), *running.step()]
                while running.busy and len(events) < 100:
                    events += (more := list(running.step()))
                    if not more:
                        break
                return [describe(event) for event in events]

            return run

        yield start


def describe(event):
    if isinstance(event, Ingested):
        return f"{event.verdict} {event.subject.serial}" + " again" * (not event.new)
    if isinstance(event, Refusal):
        return f"Refused: {event.reason}"
    return f"{event.kind}: {event.message}"


def append(path, piece):
    with Path(path).open("ab") as file:
        file.write(piece)


def test_a_file_written_in_pieces_is_taken_once_and_whole_wherever_its_writer_pauses(
    station, watcher
):
    prepare(station)
    save_board("in/A/1_L3.s4p")
    station(*INGEST)
    run = watcher()
    run()
    whole = board_bytes("slow")
    # In the header, in a row, between two rows above the limit's frequency, and in the last number.
    cuts = [0, 10, len(whole) // 3, whole.index(b"\n5000000000 ") + 1, len(whole) - 1]
    said = []
    for start, stop in zip([0, *cuts], cuts, strict=False):
        append("in/A/2_L3.s4p", whole[start:stop])
        said += run()
    assert [line.partition(":")[0] for line in said] == ["Waiting"] * len(cuts)
    append("in/A/2_L3.s4p", whole[-1:])
    assert run() == ["pass 2"]
    assert (count("tests"), count("refused_files")) == (2, 0)
    assert sql("SELECT 1 FROM raw_files WHERE size_bytes = :size", size=len(whole)) == [(1,)]


def test_a_file_is_not_read_before_it_has_settled(station, watcher):
    prepare(station)
    save_board("in/A/1_L3.s4p")
    [started] = watcher(settle_s=FOR_EVER_S)()
    assert "1 file to catch up on" in started


def test_a_file_that_stays_unfinished_is_refused_once_and_taken_when_saved_again(station, watcher):
    prepare(station)
    run = watcher(patience_s=0)
    run()
    Path("in/A/1_L3.s4p").write_bytes(board_bytes("cut")[:5000])
    [said] = run() + run()
    assert said.startswith("Refused") and "cut short" in said
    save_board("in/A/1_L3.s4p")
    assert run() == ["pass 1"]
    assert station.json("refused", "list") == []


@pytest.mark.engines("sqlite", "postgresql")
def test_a_restart_reads_only_what_is_new_or_changed(station, watcher, monkeypatch):
    prepare(station)
    for name in ("1_L3", "2_L3", "misnamed"):
        save_board(f"in/A/{name}.s4p")
    watcher()()
    os.utime(save_board("in/A/2_L3.s4p", scale=1.2), (2e9, 2e9))
    save_board("in/B/3_L3.s4p")
    read, names = RawFile.read, []
    monkeypatch.setattr(RawFile, "read", lambda path: names.append(path.name) or read(path))
    started, warning, *results = watcher()()
    assert "2 files to catch up on" in started
    assert "still has 1 refused file" in warning
    assert (results, names) == (["pass 3", "fail 2"], ["3_L3.s4p", "2_L3.s4p"])


def test_a_new_file_does_not_wait_behind_a_backlog(station, watcher, monkeypatch):
    prepare(station)
    monkeypatch.setattr(watch, "SLICE_S", 0)
    for serial in range(30):
        save_board(f"in/A/{serial}_L3.s4p")
    with Database(target()) as database:
        running = Watcher(database, Path("in"), "board", {}, Timing(0, 0))
        list(running.step())
        save_board("in/A/new_L3.s4p")
        list(running.step())
        assert describe(next(running.step())) == "pass new"


def test_a_retest_does_not_overtake_its_failure_in_the_backlog(station, watcher, monkeypatch):
    prepare(station)
    monkeypatch.setattr(watch, "SLICE_S", 0)
    for serial in range(1, 6):
        save_board(f"in/A/{serial}_L3.s4p", 1.3 if serial == 5 else 1)
    with Database(target()) as database:
        running = Watcher(database, Path("in"), "board", {}, Timing(0, 0))
        list(running.step())
        save_board("in/again/A/5_L3.S4P")
        said = [describe(event) for _ in range(4) for event in running.step()]
    assert said == ["pass 1", "fail 5", "pass 5", "pass 2"]
    station("lot", "status", "A")


def test_a_coupon_waits_for_its_other_length_even_over_a_restart(station, watcher):
    add_recipe(station, TWO_LENGTHS)
    save_board("in/A/1_L3_4in.s4p")
    assert "Waiting" in (said := watcher()()[-1]) and "8 in coupon is missing" in said
    run = watcher()
    run()
    whole = board_bytes("long", inches=8)
    append("in/A/1_L3_8in.s4p", whole[:999])
    assert "does not look finished" in run()[0]
    append("in/A/1_L3_8in.s4p", whole[999:])
    assert run() == ["pass 1"]
    assert (count("tests"), station.json("refused", "list")) == (1, [])


def test_mending_the_table_or_the_recipe_takes_effect_without_a_restart(station, watcher):
    add_recipe(station, RECIPE)
    save_board("in/A/1_L3.s4p")
    run = watcher()
    assert "no entry for prober" in run()[-1]
    prepare(station)
    assert run()[0] == "pass 1"
    add_recipe(station, RECIPE.replace("0.40", "0.30"))
    save_board("in/A/2_L3.s4p")
    assert run()[-1] == "fail 2"


def test_a_share_that_goes_away_is_reported_once_and_caught_up_with(station, watcher):
    prepare(station)
    save_board("in/A/1_L3.s4p")
    run = watcher()
    run()
    Path("in").rename("away")
    save_board("away/A/2_L3.s4p")
    said = run() + run()
    assert len(said) == 1 and "cannot be listed" in said[0]
    Path("away").rename("in")
    assert run() == ["pass 2"]


def test_a_locked_file_is_tried_until_it_can_be_read(station, watcher, monkeypatch):
    def locked(path):
        raise InputError(f"{path}: cannot be read (in use).")

    prepare(station)
    save_board("in/A/1_L3.s4p")
    run = watcher(patience_s=0)
    with monkeypatch.context() as patch:
        patch.setattr(RawFile, "read", locked)
        assert sum("in use" in line for line in run() + run()) == 1
    assert run() == ["pass 1"]
    assert (verdicts(station), station.json("refused", "list")) == ({"1": "pass"}, [])
