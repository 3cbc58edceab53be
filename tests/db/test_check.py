import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import zstandard

from tests.records import sql

pytestmark = pytest.mark.usefixtures("populated")


def test_every_kind_of_damage_is_named(station):
    assert "is in good order: 2 tests, 4 files and 1 LUT entry." in station("db", "check").stdout
    sql(
        "UPDATE raw_files SET content_zstd = :other "
        "WHERE sha256 IN (SELECT sha256 FROM test_files WHERE test_id = 1)",
        other=zstandard.compress(b"other bytes"),
    )
    sql("UPDATE lut_entries SET table_zstd = :junk", junk=b"junk")
    sql("UPDATE analyses SET superseded_at = created_at WHERE test_id = 2")
    analysis, file, entry, summary = station.json("db", "check", status=1)["problems"]
    assert summary.startswith("The summary of lot B")
    assert analysis == "Test 2 has no current analysis."
    assert "007_L3.s4p does not match its SHA-256" in file
    assert entry == "LUT entry 1 is damaged."


@pytest.mark.engines("sqlite")
def test_a_row_deleted_by_another_program_is_found(station):
    with closing(sqlite3.connect("station.db")) as connection, connection:
        connection.execute("DELETE FROM boards WHERE serial = '007'")
    assert (
        "tests has 1 row whose row in boards is missing" in station("db", "check", status=1).stderr
    )


@pytest.mark.engines("sqlite")
def test_an_overwritten_page_is_found_and_not_backed_up(station):
    [(page,)] = sql("SELECT rootpage FROM sqlite_schema WHERE name = 'metrics'")
    [(size,)] = sql("PRAGMA page_size")
    with Path("station.db").open("rb+") as file:
        file.seek(size * (page - 1))
        file.write(bytes(size))
    assert "Restore a backup" in station("db", "check", status=1).stderr
    assert "damaged" in station.refusal("db", "backup", "backup.db")
    assert not list(Path().glob("*backup*"))
