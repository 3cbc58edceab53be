import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest
from sqlalchemy import update

from station.db import models
from station.db.database import Database
from station.errors import InputError
from station.ingest.identify import Identifier
from station.ingest.manifest import read_manifest
from station.recipes.recipe import parse_recipe
from tests.factory import HZ, LAUNCH, save

RECIPE = """name = "r"
files = "{lot}/{serial}_{structure}.*"
timezone = "UTC"
[structures.L3]
length = "75 mm"
"""


def identities(path):
    manifest = read_manifest(path)
    identifier = Identifier(parse_recipe(RECIPE), {}, manifest)
    return [identifier.identify(file) for file in manifest.rows], manifest.warnings


def written(tmp_path, text):
    (tmp_path / "m.csv").write_text(text)
    return identities(tmp_path / "m.csv")


@pytest.fixture
def cases(data):
    return data.parent / "cases"


def test_a_plants_titles_are_understood(cases):
    [found], warnings = identities(cases / "manifest_plant_titles.csv")
    assert str(found.subject) == "lot L2041, serial SN0077, L3"
    assert found.tested_at == datetime(2026, 3, 14, 8, 30, tzinfo=UTC)
    assert (found.operator, found.length_m) == ("operator-7", pytest.approx(0.075))
    assert (found.conditions, warnings) == ({}, ())


def test_a_date_is_joined_to_its_time_and_a_length_has_its_titles_unit(tmp_path):
    table = "File name,Lot ID,S/N,Layer,Date,Time,Length ({})\na.s2p,B,7,3,2026-03-14,8:30,75\n"
    [found], _ = written(tmp_path, table.format("mm"))
    assert str(found.subject) == "lot B, serial 7, L3"
    assert found.tested_at == datetime(2026, 3, 14, 8, 30, tzinfo=UTC)
    with pytest.raises(InputError, match="has the length 75 in"):
        written(tmp_path, table.format("in"))


@pytest.mark.parametrize("title", ["Batch", "BoardID", "WorkOrder", "Seriennr.", "Time (UTC)"])
def test_a_title_that_only_suggests_an_identity_decides_nothing_and_is_named(tmp_path, title):
    [found], [warning] = written(tmp_path, f"file,Date,{title}\nL9/001_L3.s2p,2026-03-14,7\n")
    assert (found.subject.lot, found.subject.serial) == ("L9", "001")
    assert "kept as a test condition" in warning


def test_a_zone_in_a_column_of_its_own_is_used(tmp_path):
    table = "file,Date,Time,Time Zone\nL9/001_L3.s2p,2026-03-14,0830,Asia/Tokyo\n"
    [found], warnings = written(tmp_path, table)
    assert (found.tested_at, warnings) == (datetime(2026, 3, 13, 23, 30, tzinfo=UTC), ())


def test_a_column_that_may_be_an_identity_and_is_not_used_gets_a_warning(tmp_path):
    table = "file,Work Order,Humidity,Serial No,SN\nL9/001_L3.s2p,W1,40,7,8\n"
    [found], warnings = written(tmp_path, table)
    assert (found.subject.lot, found.subject.serial) == ("L9", "001")
    assert [text.split("column ")[1].split()[0] for text in warnings] == [
        "work_order",
        "serial_no",
        "sn",
    ]


@pytest.mark.parametrize(
    ("name", "lot", "warnings"), [("two_sheets", "L9", 0), ("hidden_sheet", "NEW", 1)]
)
def test_every_visible_sheet_is_read_and_no_hidden_one(cases, name, lot, warnings):
    found, told = identities(cases / f"manifest_{name}.xlsx")
    assert [(i.subject.lot, i.subject.serial) for i in found] == [(lot, "1"), (lot, "2")]
    assert len(told) == warnings


def test_a_row_with_error_cells_is_refused(cases, tmp_path):
    with pytest.raises(InputError, match=r"line 2 .* lot is #N/A and serial is #REF!"):
        identities(cases / "manifest_error_cells.xlsx")
    with pytest.raises(InputError, match="serial is #VALUE!"):
        written(tmp_path, "file,serial\nL9/001_L3.s2p,#VALUE!\n")


def test_a_stray_far_cell_is_named(cases):
    with pytest.raises(InputError, match="column BZ and row 1048576"):
        read_manifest(cases / "manifest_stray_cell.xlsx")


def test_what_fits_a_pattern_is_taken_whatever_its_extension_but_a_picture_is_not():
    wants = Identifier(parse_recipe(RECIPE)).wants
    names = ("A/1_L3.csv", "A/1_L3.txt", "A/1_L3.png", "A/notes.txt")
    assert [wants(Path(name)) for name in names] == [True, True, False, False]


@pytest.fixture
def ingested(station):
    """One test, with a terminal's escape code in a condition."""
    Path("r.toml").write_text(RECIPE.replace("75 mm", "2 in"))
    Path("m.csv").write_text("file,lot,serial,note\na.s2p,L,1,\x1b[31mred\n")
    save("a.s2p", LAUNCH.leg(2, HZ))
    station("recipe", "add", "r.toml")
    station("ingest", "--recipe", "r", "--manifest", "m.csv")
    return station


@pytest.mark.engines("sqlite")
def test_an_escape_character_is_spelled_out_even_if_it_was_stored(ingested):
    assert ingested.json("results")[0]["conditions"] == {"note": "\\x1b[31mred"}
    with Database.open("station.db", "write") as database, database.writing() as session:
        session.execute(update(models.Test).values(conditions={"note": "\x1b[31mred"}))
    ingested("db", "export", "out")
    ingested("report", "L", "--output", "l.html")
    for path in ("out/tests/r/manifest.csv", "l.html"):
        text = Path(path).read_text("utf-8")
        assert "\\x1b[31mred" in text
        assert "\x1b" not in text


@pytest.mark.engines("sqlite", "postgresql")
def test_an_argument_that_is_not_text_is_refused_in_one_line(ingested):
    assert "not text" in ingested.refusal("results", "--lot", "\udcff")
    assert "\\udcff" in ingested.refusal("report", "\udcff")
    ingested.misuse("results", "--lot", "a\0")


@pytest.mark.engines("sqlite")
def test_a_backup_needs_no_log_until_it_is_written_to(ingested):
    def journal():
        with closing(sqlite3.connect("b.db")) as connection:
            return connection.execute("PRAGMA journal_mode").fetchone()[0]

    ingested("db", "backup", "b.db")
    assert len(ingested.json("results", "--db", "b.db")) == 1
    assert journal() == "delete"
    ingested("recipe", "add", "r.toml", "--db", "b.db")
    assert journal() == "wal"
