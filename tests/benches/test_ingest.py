"""`station ingest --server`, held against `station ingest` on a database of its own."""

import os
from pathlib import Path

import httpx
import pytest
from typer.testing import CliRunner

from station.cli.main import app
from station.client import connection
from tests.boards import INGEST, TWO_LENGTHS, save_board, verdicts
from tests.factory import add_recipe, prepare
from tests.records import CLOCK, count, dump
from tests.service import new_token

SERVER = ("--server", "http://localhost")


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(connection, "LONGEST_PAUSE_S", 0)


def alike(station, *arguments):
    """Run a command both ways, and return its status once they have said and stored the same."""
    if not Path("local.db").exists():
        station("db", "backup", "local.db")
    local, thin = (
        CliRunner().invoke(app, [*arguments, *to]) for to in (("--db", "local.db"), SERVER)
    )
    assert (thin.stdout, thin.stderr) == (local.stdout, local.stderr)
    assert thin.exit_code == local.exit_code
    here, there = (dump(db, {*CLOCK, "facts"}) for db in ("local.db", "station.db"))
    for table in ("tests", "test_files", "metrics", "refused_files"):
        assert here[table] == there[table]
    return thin.exit_code


def test_it_says_and_stores_what_the_local_command_does(station, wire):
    prepare(station)
    os.utime(save_board("in/A/1_L3.s4p"), (1.7e9, 1.7e9))
    os.utime(save_board("in/later/A/1_L3.s4p", scale=1.2), (1.6e9, 1.6e9))
    save_board("in/later/A/2_L3.s4p", scale=1.2)
    save_board("in/A/misnamed.s4p")
    Path("in/A/notes.txt").write_text("Not a measurement.")
    facts = ("--station", "bench-1", "--condition", "temperature=23C")
    assert alike(station, *INGEST, *facts) == 1
    assert verdicts(station) == {"1": "pass", "2": "fail"}
    assert alike(station, *INGEST, "--json") == 1
    assert alike(station, "ingest", "missing.s4p", "--recipe", "board") == 1
    Path("in/A/misnamed.s4p").rename("in/A/3_L3.s4p")
    assert alike(station, *INGEST, "--fail-on-verdict") == 3
    assert station.json("refused", "list") == []


def test_a_manifest_and_several_lengths_work_as_they_do_locally(station, wire):
    add_recipe(station, TWO_LENGTHS)
    for name, inches in (("short", 4), ("long", 8), ("alone", 4)):
        save_board(f"in/{name}.s4p", inches=inches)
    Path("in/list.csv").write_text(
        "file,lot,serial,length_in,humidity\n"
        "short.s4p,A,1,4,40\nlong.s4p,A,1,8,40\nalone.s4p,A,2,4,41\n"
    )
    assert alike(station, "ingest", "--manifest", "in/list.csv", "--recipe", "board") == 1
    assert verdicts(station) == {"1": "pass"}


def test_require_pass_asks_the_service_what_holds_the_boards(station, wire):
    prepare(station)
    save_board("in/A/1_L3.s4p")
    assert alike(station, *INGEST, "--require-pass") == 0
    for decision in (("dispose", "A", "--serial", "1", "--as", "scrap"), ("hold", "A")):
        for db in ("local.db", "station.db"):
            station("lot", *decision, "--reason", "Doubt", "--db", db)
        assert alike(station, *INGEST, "--require-pass") == 3


def test_a_batch_outlasts_a_lost_answer_and_a_file_that_is_too_large(station, wire):
    prepare(station)
    for serial in (1, 2, 3):
        save_board(f"in/A/{serial}_L3.s4p", points=400 if serial == 2 else 120)

    def fault(request):
        if len(request.content) > 150_000:
            return httpx.Response(413, text="<html>")
        if request.url.path.endswith("/tests") and not wire.uploads:
            wire.deliver(request)
            raise httpx.ReadError("")
        return None

    wire.fault = fault
    assert "2_L3.s4p: was not taken" in station(*INGEST, *SERVER, status=1).stderr
    assert (verdicts(station), count("tests")) == ({"1": "pass", "3": "pass"}, 2)
    assert [r["serial"] for r in station.json("refused", "list")] == ["2"]


def test_what_is_wrong_with_the_service_or_the_token_is_said_in_a_line(station, wire, monkeypatch):
    prepare(station)
    save_board("in/A/1_L3.s4p")
    station.misuse(*INGEST, *SERVER, "--db", "other.db")
    station.misuse(*INGEST, "--ca-file", "plant.pem")
    assert "no recipe other" in station.refusal("ingest", "in", "--recipe", "other", *SERVER)
    assert "role engineer" in station.refusal(*INGEST, *SERVER, "--accept", "gain")
    assert "write --server like" in station.refusal(*INGEST, "--server", "localhost:8501")
    assert "no certificate" in station.refusal(*INGEST, *SERVER, "--ca-file", "recipe.toml")
    asked = []
    moved = httpx.Response(307, headers={"location": "http://localhost/moved"})
    wire.fault = lambda request: asked.append(request.url.path) or moved
    assert "the token is never sent there" in station.refusal(*INGEST, *SERVER)
    assert len(asked) == 1
    wire.fault = lambda request: httpx.Response(200, text="<html>")
    assert "Check --server" in station.refusal(*INGEST, *SERVER)
    wire.fault = lambda request: httpx.Response(401, json={"detail": "Sign in first."})
    assert "Check --server" in station.refusal(*INGEST, *SERVER)
    wire.cut()
    assert "cannot be reached (Connection refused)" in station.refusal(*INGEST, *SERVER)

    def without_tls(request):
        raise httpx.ConnectError("[SSL: WRONG_VERSION_NUMBER] wrong version number (_ssl.c:1006)")

    wire.fault = without_tls
    assert "does not use TLS" in station.refusal(*INGEST, *SERVER)
    wire.mend()
    for token, cause in (
        ("", "needs a token"),
        ("x", "revoked"),
        (new_token("viewer"), "operator"),
    ):
        monkeypatch.setenv("STATION_TOKEN", token)
        assert cause in station.refusal(*INGEST, *SERVER)
    assert count("tests") == 0
