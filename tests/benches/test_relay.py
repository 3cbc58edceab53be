"""The watcher of a thin bench, one step at a time."""

import os
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest

from station.client.connection import Connection, Server, ServiceError
from station.errors import InputError, UnavailableError
from station.formats.text import RawFile
from station.watching import relay, sender
from station.watching.relay import Spooler
from station.watching.sender import Sender
from station.watching.settings import Timing, Watch
from station.watching.spool import Spool
from tests.boards import TWO_LENGTHS, board_bytes, save_board, verdicts
from tests.factory import RECIPE, add_recipe, prepare
from tests.records import count, sql
from tests.service import new_token
from tests.watching.test_watch import FOR_EVER_S, append, describe


class Bench:
    """Calling it runs it until it is idle, and gives what it said but for `Watching`."""

    def __init__(self):
        self.open = ExitStack()

    def start(self, patience_s=FOR_EVER_S, **facts):
        self.open.close()
        watch = Watch(Path("in").absolute(), "board", facts, Timing(0, patience_s))
        self.spool = self.open.enter_context(Spool(Path("spool").absolute(), "board", watch.root))
        connection = self.open.enter_context(Connection(Server("http://localhost")))
        self.spooler, self.sender = (
            Spooler(self.spool, watch),
            Sender(connection, self.spool, watch),
        )
        return self

    def __call__(self):
        said = []
        for _ in range(2):
            events = [*self.spooler.look(self.sender.identifier)]
            events += self.spooler.copy(self.sender.pending_bytes)
            said += map(describe, events)
            try:
                for event in filter(None, self.sender.step()):
                    said.append(describe(event))
            except ServiceError as error:
                return [*said, f"Error: {error}"]
        return [line for line in said if not line.startswith("Watching")]


@pytest.fixture
def bench(station, wire, monkeypatch):
    monkeypatch.setattr(sender, "HEARTBEAT_S", 0)
    Path("in/A").mkdir(parents=True)
    prepare(station)
    running = Bench()
    with running.open:
        yield running.start()


def copies():
    return sorted(path.name for path in Path("spool").glob("*/0*"))


def test_files_that_are_saved_over_or_deleted_in_an_outage_arrive_in_order(station, wire, bench):
    wire.cut()
    bench.start(operator="early")
    Path("in/A/notes.txt").write_text("Not a measurement.")
    os.utime(save_board("in/A/1_L3.s4p", scale=1.2), (1.7e9, 1.7e9))
    assert "cannot be reached" in bench()[0]
    save_board("in/A/1_L3.s4p")
    bench()
    save_board("in/A/2_L3.s4p")
    bench()
    Path("in/A/2_L3.s4p").unlink()
    wire.mend()
    assert bench.start(operator="late")() == ["fail 1", "pass 1", "pass 2"]
    assert sql("SELECT DISTINCT operator, time_source FROM tests") == [("early", "modified")]
    assert (copies(), count("refused_files"), wire.uploads) == ([], 0, 3)
    assert (bench.start()(), wire.uploads) == ([], 3)


def test_a_lost_answer_or_a_revoked_token_loses_nothing(station, wire, bench, monkeypatch):
    def lose(request):
        if request.url.path.endswith("/tests"):
            wire.deliver(request)
            raise httpx.ReadTimeout("")

    wire.fault = lose
    save_board("in/A/1_L3.s4p")
    assert "does not answer" in bench()[-1]
    wire.mend()
    monkeypatch.setenv("STATION_TOKEN", "revoked")
    save_board("in/A/2_L3.s4p")
    assert "revoked" in bench.start()()[-1]
    Path("in/A/2_L3.s4p").unlink()
    monkeypatch.setenv("STATION_TOKEN", new_token("operator"))
    assert bench.start()() == ["pass 1 again", "pass 2"]


@pytest.mark.parametrize("outage", [False, True])
def test_a_file_written_in_pieces_is_taken_once_and_whole(wire, bench, outage):
    save_board("in/A/1_L3.s4p")
    bench()
    if outage:
        wire.cut()
    whole = board_bytes("slow")
    cuts = [0, 10, len(whole) // 3, whole.index(b"\n5000000000 ") + 1, len(whole) - 1]
    for start, stop in zip([0, *cuts], cuts, strict=False):
        append("in/A/2_L3.s4p", whole[start:stop])
        assert [line.partition(":")[0] for line in bench()] == ["Error" if outage else "Waiting"]
    wire.mend()
    append("in/A/2_L3.s4p", whole[-1:])
    assert bench() == ["pass 2"]
    assert (count("tests"), count("refused_files"), copies()) == (2, 0, [])


def test_an_unfinished_file_holds_up_no_other_and_is_refused_when_patience_ends(bench):
    Path("in/A/1_L3.s4p").write_bytes(board_bytes("cut")[:5000])
    save_board("in/A/2_L3.s4p")
    assert bench()[1:] == ["pass 2"]
    [said] = bench.start(patience_s=0)()
    assert said.startswith("Refused") and "cut short" in said


def test_a_rejected_file_is_kept_and_holds_its_lot_and_blocks_no_other(station, wire, bench):
    wire.fault = lambda request: httpx.Response(413) if len(request.content) > 150_000 else None
    large = save_board("in/A/1_L3.s4p", points=400).read_bytes()
    save_board("in/A/2_L3.s4p")
    refused, passed = bench()
    assert "413" in refused and passed == "pass 2"
    assert [path.read_bytes() for path in Path("spool").glob("*/0*")] == [large]
    assert station.json("lot", "status", "A", status=3)["holds"][0]["serial"] == "1"
    Path("in/A/1_L3.s4p").unlink()
    wire.mend()
    assert bench.start()()[-1] == "pass 1"
    assert station.json("lot", "status", "A")["state"] == "ready"


def test_a_rejected_file_that_comes_after_its_retest_does_not_become_the_result(
    station, wire, bench
):
    wire.fault = lambda request: httpx.Response(413) if len(request.content) > 150_000 else None
    os.utime(save_board("in/A/1_L3.s4p", points=400), (1.7e9, 1.7e9))
    bench()
    save_board("in/A/1_L3.s4p", scale=1.2)
    bench()
    wire.mend()
    assert bench.start()() == ["pass 1"]
    assert verdicts(station) == {"1": "fail"}


def test_a_coupon_waits_for_its_other_length_even_over_a_restart(station, bench):
    add_recipe(station, TWO_LENGTHS)
    save_board("in/A/1_L3_4in.s4p")
    [said] = bench()
    assert said.startswith("Waiting") and "8 in coupon is missing" in said
    save_board("in/A/1_L3_8in.s4p", inches=8)
    assert bench.start()()[-1] == "pass 1"
    save_board("in/A/1_L3_8in.s4p", inches=8, scale=1.2)
    assert "4 in coupon is missing" in bench()[0]
    save_board("in/A/1_L3_4in.s4p", scale=1.2)
    assert bench() == ["fail 1"]


def test_mending_the_recipe_takes_in_the_refused_files_without_a_restart(station, bench):
    add_recipe(station, RECIPE.replace('"probe"', '"other"'))
    save_board("in/A/1_L3.s4p")
    assert "no entry for prober" in bench()[-1]
    add_recipe(station, RECIPE)
    assert bench() == ["pass 1"]


def test_a_service_that_fails_on_every_file_makes_it_give_up_none(wire, bench):
    wire.fault = lambda request: httpx.Response(500) if "/tests" in request.url.path else None
    save_board("in/A/1_L3.s4p")
    for _ in range(sender.MOST_TRIES + 1):
        assert "answers 500" in bench()[-1]
    wire.mend()
    assert bench() == ["pass 1"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_name_with_a_byte_that_is_not_text_is_refused_once(bench):
    Path("in/A/M\udcfc_L3.s4p").write_bytes(board_bytes("odd"))
    [said] = bench()
    assert "not text" in said
    assert (count("tests"), count("refused_files"), len(bench.start()())) == (0, 1, 1)


def test_a_locked_file_is_tried_until_it_can_be_read(station, bench, monkeypatch):
    def locked(path):
        raise InputError(f"{path}: cannot be read (in use).")

    save_board("in/A/1_L3.s4p")
    bench.start(patience_s=0)
    with monkeypatch.context() as patch:
        patch.setattr(RawFile, "read", locked)
        assert sum("in use" in line for line in bench() + bench()) == 1
        assert count("refused_files") == 1
    assert bench() == ["pass 1"]
    assert station.json("refused", "list") == []


def test_a_full_disk_leaves_the_file_in_its_folder_until_there_is_room(bench, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    save_board("in/A/1_L3.s4p")
    with monkeypatch.context() as patch, pytest.raises(UnavailableError, match="No space"):
        patch.setattr(os, "fsync", full)
        bench()
    assert (copies(), bench()) == ([], ["pass 1"])


def test_old_files_do_not_fill_the_spool_and_a_new_one_is_still_copied(wire, bench, monkeypatch):
    monkeypatch.setattr(relay, "BACKLOG_BYTES", 1)
    monkeypatch.setattr(relay, "FILES_PER_STEP", 1)
    wire.cut()
    for serial in (1, 2):
        save_board(f"in/A/{serial}_L3.s4p")
    bench()
    save_board("in/A/new_L3.s4p")
    bench()
    bench()
    assert copies() == ["00000001_1_L3.s4p", "00000002_new_L3.s4p"]
    wire.mend()
    assert bench() == ["pass 1", "pass new", "pass 2"]


def test_a_retest_is_not_copied_before_its_failure(station, wire, bench, monkeypatch):
    monkeypatch.setattr(relay, "BACKLOG_BYTES", 1)
    monkeypatch.setattr(relay, "FILES_PER_STEP", 1)
    wire.cut()
    for serial, scale in ((1, 1), (2, 1), (3, 1.3)):
        save_board(f"in/A/{serial}_L3.s4p", scale)
    bench()
    save_board("in/again/A/3_L3.s4p")
    bench()
    wire.mend()
    assert bench() == ["pass 1", "fail 3", "pass 3", "pass 2"]
    station("lot", "status", "A")


def test_a_spool_has_one_watcher_and_keeps_its_copies_if_its_index_is_lost(
    wire, bench, monkeypatch
):
    monkeypatch.setattr("station.watching.spool.LOCK_WAIT_S", 0)
    with pytest.raises(InputError, match="another watcher"):
        Bench().start()
    wire.cut()
    content = save_board("in/A/1_L3.s4p").read_bytes()
    bench()
    bench.open.close()
    (bench.spool.folder / "index.sqlite").unlink()
    bench.start()
    assert [path.read_bytes() for path in bench.spool.folder.glob("*.s4p")] == [content]
