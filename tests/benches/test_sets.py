"""An assembly's set of four-ports is one test, on both kinds of bench and through the API."""

from pathlib import Path

import pytest

from station.formats.text import RawFile
from tests.benches.test_ingest import alike
from tests.benches.test_scans import bench, both, measure, refused, scan, stored, word  # noqa: F401
from tests.benches.test_uploads import post
from tests.boards import INGEST
from tests.cable_sets import GOOD, LEAKY, ROLES, SET, save_set, set_bytes
from tests.factory import add_recipe

pytestmark = pytest.mark.engines("sqlite")


@pytest.fixture
def line(station, bench):  # noqa: F811
    add_recipe(station, SET)
    bench.work()
    return bench


def one_by_one(line, cable=GOOD, roles=ROLES):
    for role in roles:
        save_set(cable=cable, roles=[role])
        line.work()


@both
def test_a_set_that_is_saved_over_file_by_file_is_one_retest(line):
    one_by_one(line, LEAKY)
    assert (stored(), refused()) == (["1 cable fail"], [])
    one_by_one(line, roles=ROLES[4:])
    line.start()
    line.work()
    assert (stored(), refused()) == (["1 cable fail"], [("A", "1")] * 2)
    one_by_one(line, roles=ROLES[::-1])
    assert (stored(), refused()) == (["1 cable fail", "1 cable pass"], [])


@both
def test_sets_that_are_found_whole_are_taken(line):
    save_set("in/A/1", LEAKY)
    save_set("in/A/2")
    line.start()
    line.work()
    assert (stored(), refused()) == (["1 cable fail", "2 cable pass"], [])


def test_a_watcher_reads_each_file_of_a_set_once(line, monkeypatch):
    read, names = RawFile.read, []
    monkeypatch.setattr(RawFile, "read", lambda path: names.append(Path(path).stem) or read(path))
    one_by_one(line)
    assert (names, stored()) == (list(ROLES), ["1 cable pass"])


@both
def test_a_scan_asks_for_each_file_in_turn_and_they_may_have_one_name(line):
    for cable, verdict in ((LEAKY, "FAIL"), (GOOD, "PASS")):
        scan(line, "1")
        for role in ROLES:
            assert word().startswith(f"MEASURE cable, {role}")
            measure(line, content=set_bytes(role, cable))
        assert word() == verdict
    assert (stored(), refused()) == (["1 cable fail", "1 cable pass"], [])


def test_a_new_scan_takes_no_file_of_the_one_that_was_broken_off(line):
    scan(line, "1")
    one_by_one(line, LEAKY, ROLES[4:])
    scan(line, "1")
    one_by_one(line)
    assert (stored(), refused()) == (["1 cable pass"], [])


def test_ingest_through_the_service_does_as_it_does_here(station, wire):
    add_recipe(station, SET)
    save_set("in/A/1", LEAKY)
    save_set("in/A/2", roles=ROLES[1:])
    assert alike(station, *INGEST) == 1
    save_set("in/A/2", roles=ROLES[:1])
    assert alike(station, *INGEST) == 0
    save_set("in/A/1", roles=ROLES[4:])
    assert alike(station, *INGEST) == 1
    assert stored() == ["1 cable fail", "2 cable pass"]


def test_uploads_are_joined_by_their_roles_and_the_api_names_the_pairs(station, quick):
    add_recipe(station, SET)
    client, board = quick.as_role("operator", "mes"), {"lot": "A", "serial": "1"}
    for role in ROLES:
        answer = post(client, {"trace.s4p": set_bytes(role, LEAKY)}, role=role, **board)
    [result] = answer["results"]
    assert [m["pair"] for m in result["metrics"] if m["verdict"] == "fail"] == ["A", "B"]
    events = client.get("/api/v1/events").json()["items"]
    [failure] = [event["data"] for event in events if event["data"].get("verdict") == "fail"]
    assert failure["pairs"] == ["A", "B"] and failure["reason"].startswith("Pair")
    answer = post(client, {"trace.s4p": set_bytes("next_A_B")}, role="next_A_B", **board)
    assert answer["refused"][0]["reason"].endswith("A retest needs all of its files again.")
