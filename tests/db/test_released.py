"""A database of every format so far must still be upgraded, read and written."""

import shutil
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from station.accounts.hashing import password_fits
from station.db.database import REVISIONS, Database
from station.db.models import Base
from tests.boards import save_board, verdicts
from tests.factory import RECIPE, add_recipe
from tests.records import sql, target
from tests.reports.pages import report
from tests.service import PASSWORD

SAMPLES = Path(__file__).with_name("released")
RELEASED = tuple(sorted(path.stem.removeprefix("format-") for path in SAMPLES.glob("*.sqlite")))
# What released/make_database.py simulated: serial, loss at 4 GHz in dB/in, verdict.
TESTS = [
    ("007", 0.36, "pass"),
    ("008", 0.432, "pass"),
    ("009", 0.504, "fail"),
    ("009", 0.36, "pass"),
    ("011", 0.36, "pass"),
]


def test_only_the_newest_format_may_be_unreleased():
    assert RELEASED in (REVISIONS, REVISIONS[:-1])


@pytest.mark.parametrize("revision", RELEASED)
def test_a_released_database_is_upgraded_read_and_written(station, revision):
    shutil.copy(SAMPLES / f"format-{revision}.sqlite", "old.db")
    station("db", "upgrade", "--db", "old.db")
    with Database.open("old.db") as database, database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
    station("db", "check", "--db", "old.db")
    station("db", "copy", target(), "--db", "old.db")

    losses = (
        "SELECT serial, value, verdict FROM report_metrics "
        "WHERE metric = 'loss' AND frequency_hz = 4e9 ORDER BY test_id"
    )
    expected = [
        (serial, pytest.approx(loss, rel=0.005), verdict) for serial, loss, verdict in TESTS
    ]
    assert sql(losses, "old.db") == expected
    faults = sql("SELECT serial, kind, position_m, fails FROM report_faults WHERE pair IS NULL")
    assert faults == [("020", "resistive", pytest.approx(0.7, abs=0.02), 1)]
    assert [r["withdrawn_because"] for r in station.json("results", "--withdrawn")] == ["A slip."]
    assert station.json("lots")[0]["first_pass_yield_pct"] == 100
    first = station.json("results")[0]
    assert (first["tested_at"], first["operator"]) == ("2026-01-02T00:00:00+00:00", "op-1")
    assert first["accepted"] == [] and bool(first["notes"]) == (revision != "0001")
    assert station.json("reanalyze", "--all")["changed"] == []
    assert sql(losses) == expected

    station("ingest", save_board("in/D/012_L3.s4p", scale=1.4), "--recipe", "board")
    add_recipe(station, RECIPE.replace("L3", "L9"))
    station("refused", "retry")
    assert [verdicts(station)[serial] for serial in ("010", "012")] == ["pass", "fail"]


@pytest.mark.parametrize("revision", RELEASED[1:])
def test_its_releases_decisions_accounts_and_assemblies_are_kept(station, revision):
    shutil.copy(SAMPLES / f"format-{revision}.sqlite", "old.db")
    station("db", "upgrade", "--db", "old.db")
    station("db", "copy", target(), "--db", "old.db")
    released = station.json("lot", "status", "A")
    assert (released["state"], released["plan"]["facts"]) == ("released", {"order": "4711"})
    assert "Simulated plant" in report(station).first
    assert station.json("lot", "status", "K", status=3)["boards"][0]["state"] == "scrapped"
    assert [h["kind"] for h in station.json("lot", "status", "C", status=3)["holds"]] == ["hold"]
    assert [one["name"] for one in station.json("subscription", "list")] == ["quality"]
    assert "lot.state_changed" in {event["type"] for event in station.json("events")["items"]}
    [(hashed,)] = sql("SELECT secret_hash FROM accounts WHERE name = 'qa-1'")
    assert password_fits(PASSWORD, hashed)

    swapped = "SELECT pair, kind FROM report_faults WHERE pair IS NOT NULL ORDER BY pair"
    assert sql(swapped) == [("RX", "swapped"), ("TX", "swapped")]
    stored = sql("SELECT content_zstd FROM raw_files")
    assert any(bytes(blob).startswith(b"COL1") for (blob,) in stored)
    station("lot", "unhold", "C", "--reason", "Cleared.")
    station("lot", "release", "C", "--reason", "Final review.")
    station("db", "check")
