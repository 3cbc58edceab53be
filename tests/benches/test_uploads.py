"""POST /api/v1/tests."""

import json
import multiprocessing
import os
from datetime import UTC, datetime
from hashlib import sha256

import pytest

from station.actor import Actor, Role, acting_as
from station.errors import ForbiddenError
from station.ingest.arrivals import this_host
from station.ingest.uploads.joining import Joiner
from station.operations.benches.uploading import SentFile, Upload, upload_files
from station.server.routes import tests as route
from station.server.uploads import pool
from tests.boards import TWO_LENGTHS, board_bytes, save_board, verdicts
from tests.factory import RECIPE, add_recipe, prepare
from tests.processes import wait_for
from tests.records import count, sql, target
from tests.service import Service

BOTH = pytest.mark.engines("sqlite", "postgresql")
GOOD, BAD = board_bytes("good"), board_bytes("bad", scale=1.2)


def post(client, files, status=200, **fields):
    parts = [("files", part) for part in files.items()]
    response = client.post("/api/v1/tests", data={"recipe": "board"} | fields, files=parts)
    assert response.status_code == status, response.text
    return response.json()


def saved(day, **more):
    return json.dumps({"modified_at": f"2026-01-{day:02d}T08:00:00Z"} | more)


@pytest.fixture
def client(station, quick):
    prepare(station)
    return quick.as_role("operator", "mes")


@BOTH
def test_the_same_upload_twice_stores_once_and_answers_alike_even_after_a_retest(station, client):
    files = {"A/1_L3.s4p": BAD, "A/2_L3.s4p": b"Not a sweep."}
    first = post(client, files, station="bench-1", condition="temperature=23C")
    assert first["results"] == station.json("results")
    [row], [refusal] = first["results"], first["refused"]
    assert (row["verdict"], row["conditions"]) == ("fail", {"temperature": "23C"})
    assert refusal["files"] == ["A/2_L3.s4p"]
    post(client, {"A/1_L3.s4p": GOOD})
    assert post(client, files, station="bench-1", condition="temperature=23C") == first
    assert (verdicts(station), count("tests"), count("refused_files")) == ({"1": "pass"}, 2, 1)
    assert station.json("lot", "status", "A", status=3)["holds"][0]["kind"] == "refused"


def test_a_withdrawn_test_is_still_the_answer_to_its_files(station, client):
    post(client, {"A/1_L3.s4p": GOOD})
    station("withdraw", "--lot", "A", "--serial", "1", "--reason", "Mistaken")
    assert post(client, {"A/1_L3.s4p": GOOD})["results"][0]["withdrawn_because"] == "Mistaken"


@pytest.mark.parametrize(
    "name", [r"A\1_L3.s4p", r"D:\data\A\1_L3.s4p", r"\\nas\vna\A\1_L3.s4p", "../x/../A/1_L3.s4p"]
)
def test_a_name_may_hold_its_folders_as_any_system_writes_them(client, name):
    # As curl and browsers send it, with the backslashes as they are.
    head = '--b\r\nContent-Disposition: form-data; name="recipe"\r\n\r\nboard\r\n--b\r\n'
    head += f'Content-Disposition: form-data; name="files"; filename="{name}"\r\n\r\n'
    body, kind = head.encode() + GOOD, {"content-type": "multipart/form-data; boundary=b"}
    assert client.post("/api/v1/tests", content=body, headers=kind).status_code == 400
    raw = client.post("/api/v1/tests", content=body + b"\r\n--b--\r\n", headers=kind).json()
    assert [(row["lot"], row["serial"]) for row in raw["results"]] == [("A", "1")]
    assert post(client, {name: GOOD}) == raw


def test_a_name_with_a_byte_that_is_not_text_names_no_board(client):
    request = client.build_request(
        "POST", "/api/v1/tests", data={"recipe": "board"}, files={"files": ("A/M?_L3.s4p", GOOD)}
    )
    body = request.read().replace(b"M?_", b"M\xfc_")
    answer = client.post("/api/v1/tests", content=body, headers=request.headers).json()
    assert "not text" in answer["refused"][0]["reason"]
    assert (count("tests"), count("refused_files")) == (0, 1)


def test_an_uploaded_name_is_never_looked_for_on_the_server(station, client, monkeypatch):
    on_server = save_board("A/1_L3.s4p").absolute()
    assert "does not fit" in post(client, {"1_L3.s4p": BAD})["refused"][0]["reason"]
    asked, stat = [], os.stat
    monkeypatch.setattr(os, "stat", lambda p, **more: asked.append(str(p)) or stat(p, **more))
    post(client, {str(on_server): b"Not a sweep."}, host=this_host())
    post(client, {"A/misnamed.s4p": GOOD}, host=this_host())
    post(client, {"A/2_L3.s4p": GOOD}, host=this_host())
    station("refused", "retry", status=1)
    assert asked and not [path for path in asked if path.endswith(".s4p")]
    assert verdicts(station) == {"2": "pass"}
    assert [r["path"] for r in station.json("refused", "list")] == ["1_L3.s4p", str(on_server)]


def test_a_refused_upload_is_kept_and_dated_by_its_arrival_when_it_is_retried(station, quick):
    add_recipe(station, RECIPE)
    before = datetime.now(UTC)
    post(quick.as_role("operator"), {"scan.s4p": GOOD}, lot="A", serial="7")
    after = datetime.now(UTC)
    prepare(station)
    station("refused", "retry")
    [row] = station.json("results")
    assert (row["lot"], row["serial"], row["time_source"]) == ("A", "7", "upload")
    assert before <= datetime.fromisoformat(row["tested_at"]) <= after


@pytest.mark.parametrize(("host", "result"), [("vna-1", "fail"), ("", "pass")])
def test_only_a_file_whose_computer_is_known_counts_as_saved_over(station, client, host, result):
    post(client, {"A/1_L3.s4p": GOOD}, host=host, file_info=saved(9, path="D:/A/1_L3.s4p"))
    post(client, {"A/1_L3.s4p": BAD}, host=host, file_info=saved(2, path="D:/A/1_L3.s4p"))
    assert verdicts(station) == {"1": result}


def test_only_an_engineer_overrules_a_check_and_a_viewer_uploads_nothing(quick, client):
    files = {"A/1_L3.s4p": GOOD}
    assert "engineer" in post(client, files, 403, accept="gain")["detail"]
    post(client, files, 403, frequency_unit="Hz")
    with acting_as(Actor("qa-1", "a page", Role.VIEWER)), pytest.raises(ForbiddenError):
        upload_files(target(), Upload("board", [SentFile("A/1_L3.s4p", GOOD)]))
    assert count("tests") == 0
    post(quick.as_role("engineer"), files, accept="gain")
    assert "gain" in sql("SELECT details FROM analyses")[0][0]


def test_a_bad_field_is_named_and_nothing_is_stored(client):
    for fields, cause in [
        ({"serail": "1"}, "serail"),
        ({"lot": "a\0b"}, "control character"),
        ({"lot": b"\xff"}, "lot"),
        ({"lot": ["A", "B"]}, "twice"),
        ({"tested_at": "soon"}, "soon"),
        ({"accept": "all"}, "is not a check"),
        ({"file_info": "{"}, "file_info"),
        ({"file_info": ["{}", "{}"]}, "one file_info for each"),
        ({"file_info": '{"modified_at": "0001-01-01T00:00:00+14:00"}'}, "modified_at"),
    ]:
        assert cause in post(client, {"A/1_L3.s4p": GOOD}, 422, **fields)["detail"]
    assert "no name" in post(client, {"..": GOOD}, 422)["detail"]
    assert count("tests") + count("refused_files") == 0


def test_a_full_queue_asks_for_the_upload_again(quick, client, monkeypatch):
    monkeypatch.setattr(pool, "MOST_QUEUED", 1)
    with quick.app.state.pool.place_for(0):
        full = client.post("/api/v1/tests", data={"recipe": "board"}, files={"files": ("a", GOOD)})
    assert (full.status_code, full.headers["retry-after"]) == (503, "1")
    post(client, {"A/1_L3.s4p": GOOD})


def length(client, inches, tag, folder="A", **fields):
    name = f"{folder}/1_L3_{inches}in.s4p"
    return post(client, {name: board_bytes(f"{tag}{inches}", inches=inches)}, **fields)


def pairs():
    """The tags of each test's files."""
    tags = {sha256(board_bytes(f"{t}{n}", inches=n)).hexdigest(): t for t in "abc" for n in (4, 8)}
    found = [
        tags[one] for (one,) in sql("SELECT sha256 FROM test_files ORDER BY test_id, position")
    ]
    return [a + b for a, b in zip(found[::2], found[1::2], strict=True)]


@BOTH
def test_lengths_in_separate_uploads_are_joined_and_a_retest_needs_them_all(station, client):
    add_recipe(station, TWO_LENGTHS)
    assert "8 in coupon is missing" in length(client, 4, "a")["refused"][0]["reason"]
    whole = length(client, 8, "a")
    assert [row["verdict"] for row in whole["results"]] == ["pass"]
    assert length(client, 8, "a") == length(client, 4, "a") == whole
    assert length(client, 8, "b")["results"] == []
    assert length(client, 4, "a") == whole
    length(client, 8, "c")
    length(client, 4, "c")
    assert (pairs(), station.json("refused", "list")) == (["aa", "cc"], [])


def test_a_length_is_not_joined_to_one_of_another_bench_or_folder_or_an_older_try(station, client):
    add_recipe(station, TWO_LENGTHS)
    length(client, 4, "a", host="vna-1")
    assert length(client, 8, "b", host="vna-2")["results"] == []
    assert length(client, 8, "b", "retest/A", host="vna-1")["results"] == []
    length(client, 4, "b", "retest/A", host="vna-1")
    assert length(client, 8, "c", host="vna-1")["results"] == []
    assert pairs() == ["bb"]


def test_two_lengths_that_arrive_at_the_same_moment_find_each_other(station, client, monkeypatch):
    add_recipe(station, TWO_LENGTHS)
    join = Joiner._join

    def overtaken(joiner, own):
        monkeypatch.setattr(Joiner, "_join", join)
        found = join(joiner, own)
        assert length(client, 8, "a")["results"] == []
        return found

    monkeypatch.setattr(Joiner, "_join", overtaken)
    assert len(length(client, 4, "a")["results"]) == 1
    assert station.json("refused", "list") == []


def die(db, *arguments):
    os._exit(1)


def test_workers_are_replaced_and_follow_the_recipe_and_summarise_lots(station, monkeypatch):
    prepare(station)
    monkeypatch.setattr(pool, "SUMMARIES_EVERY_S", 0.2)
    others = set(multiprocessing.active_children())
    with Service(jobs=1) as service:
        client = service.as_role("operator")
        post(client, {"A/1_L3.s4p": GOOD})
        [worker] = set(multiprocessing.active_children()) - others
        worker.kill()
        add_recipe(station, RECIPE.replace("0.40", "0.30"))
        post(client, {"A/2_L3.s4p": board_bytes("second")})
        assert verdicts(station) == {"1": "pass", "2": "fail"}
        wait_for(lambda: sql("SELECT summary FROM lots")[0][0])
        monkeypatch.setattr(route, "upload_files", die)
        assert "lack of memory" in post(client, {"A/3_L3.s4p": BAD})["refused"][0]["reason"]
    assert set(multiprocessing.active_children()) == others
    station("refused", "retry")
    assert verdicts(station)["3"] == "fail"
