"""The audit trail refuses changes, and `db check` finds those that are made all the same."""

from dataclasses import replace

import pytest

from station.db import audit
from station.db.blobs import PackedFile, store_file
from station.db.database import Database
from station.errors import DatabaseError
from station.formats.text import RawFile
from tests.history import line
from tests.records import sql, target

OTHER_JSON = """details = '{"a": 1}'"""


@pytest.fixture(autouse=True)
def trail(station, monkeypatch):
    """A recipe, a hold, its lifting, a release and an entry with a file, read two at a time."""
    monkeypatch.setattr("station.db.check.PAGE", 2)
    with line() as made:
        made.test("A", 1, 50)
    for command in ("hold", "unhold", "release"):
        station("lot", command, "A", "--reason", "Prüfung 检查")
    with Database.open(target(), "write") as database, database.writing() as session:
        store_file(session, file := PackedFile.of(RawFile("a.html", b"A certificate")))
        details = {"z": [0.1, 1e22, None], "a": "é"}
        audit.append(session, "note", "Kept.", details=details, sha256=file.sha256)


@pytest.fixture
def problems(station, engine):
    """Drop the triggers. The function returns what else `db check` finds."""
    dropped = ["keep_audit_entries ON audit_entries"]
    if engine == "sqlite":
        dropped = [f"keep_audit_entries_from_{change}" for change in ("update", "delete")]
    for trigger in dropped:
        sql(f"DROP TRIGGER {trigger}")

    def check(*more):
        found = station.json("db", "check", *more, status=1)["problems"]
        others = [problem for problem in found if not problem.startswith("The trigger keep_")]
        assert len(found) - len(others) == len(dropped)
        return others

    return check


def test_changes_are_refused_and_the_newest_hash_is_given(station, engine):
    changes = ["UPDATE audit_entries SET actor = 'x'", "DELETE FROM audit_entries WHERE id = 5"]
    for change in changes + ["TRUNCATE audit_entries"] * (engine == "postgresql"):
        with (
            pytest.raises(DatabaseError, match="only added to"),
            Database(target()) as database,
            database.explained(),
        ):
            sql(change)
    [(newest,)] = sql("SELECT hash FROM report_audit WHERE entry_id = 5")
    checked = station.json("db", "check", "--noted-hash", newest.upper())
    assert (checked["audit_entries"], checked["audit_hash"]) == (5, newest)
    assert station("db", "check").stdout.endswith(f"\n{newest}\n")
    station.misuse("db", "check", "--noted-hash", newest[:20])


def test_the_first_entry_that_is_wrong_is_named(problems):
    assert problems() == []
    for entry_id, change in ((5, OTHER_JSON), (4, "at = '2020-01-01'"), (3, "actor = 'x'")):
        sql(f"UPDATE audit_entries SET {change} WHERE id = {entry_id}")
        [problem] = problems()
        assert problem.startswith(f"Audit entry {entry_id} has been changed")
    sql("DELETE FROM audit_entries WHERE id = 1")
    [problem] = problems()
    assert problem.startswith("Audit entry 1 is missing")


def test_an_entry_with_a_new_hash_breaks_the_link_to_the_next(problems):
    with Database.open(target()) as database, database.reading() as session:
        second = audit.read_entries(session, audit.entries_query())[1]
    forged = audit.hash_of(replace(second, actor="x"))
    sql("UPDATE audit_entries SET actor = 'x', hash = :forged WHERE id = 2", forged=forged)
    [problem] = problems()
    assert problem.startswith("Audit entry 3 does not follow")


def test_only_a_noted_hash_shows_that_the_end_was_cut_off(problems):
    [(earlier,), (newest,)] = sql("SELECT hash FROM audit_entries WHERE id > 3 ORDER BY id")
    sql("DELETE FROM audit_entries WHERE id = 5")
    assert problems() == problems("--noted-hash", earlier) == []
    [problem] = problems("--noted-hash", newest)
    assert "shortened or rewritten" in problem


def test_what_cannot_be_read_is_a_problem(station, problems, engine):
    changes = ["at = 'infinity'"]
    if engine == "sqlite":
        changes = ["details = '{'", "at = 'noon'", "actor = x'00'", "via = CAST(x'ff' AS text)"]
    for entry_id, change in zip((4, 3, 2, 1), changes, strict=False):
        sql(f"UPDATE audit_entries SET {change} WHERE id = {entry_id}")
        [problem] = problems()
        assert problem.startswith(f"Audit entry {entry_id} cannot be read")
        assert "`station db check` names it" in station.refusal("log")


def test_what_an_entry_rests_on_must_be_there(station):
    sql("DELETE FROM metrics")
    sql("DELETE FROM analyses")
    sql("UPDATE raw_files SET content_zstd = :junk WHERE size_bytes = 13", junk=b"junk")
    found = station("db", "check", status=1).stderr
    assert "Audit entry 4 released lot A on 1 analysis that is missing" in found
    assert "The file of audit entry 5 does not match its SHA-256" in found


@pytest.mark.engines("postgresql")
def test_a_trigger_that_is_switched_off_is_found(station):
    sql("ALTER TABLE audit_entries DISABLE TRIGGER keep_audit_entries")
    assert "switched off" in station("db", "check", status=1).stderr


@pytest.mark.engines("sqlite")
def test_copies_and_backups_keep_the_chain_and_add_to_it(station, cluster):
    newest, server = station.json("db", "check")["audit_hash"], cluster.create()
    station("db", "backup", "backup.db")
    station("db", "copy", server)
    station("db", "copy", "back.db", "--db", server)
    for copy in ("backup.db", server, "back.db"):
        station("lot", "hold", "A", "--reason", "Doubt", "--db", copy)
        checked = station.json("db", "check", "--noted-hash", newest, "--db", copy)
        assert checked["audit_entries"] == 6
