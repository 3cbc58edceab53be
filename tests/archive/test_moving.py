"""Moving raw files out and back, with simulated boards."""

import json
import random
import shutil
import tarfile
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path

import pytest

from station.db.archive import moving
from station.db.archive.folder import Folder
from station.db.blobs import PackedFile, store_file
from station.db.database import Database
from station.db.models import RefusedFile
from station.formats.text import RawFile
from station.operations.archive import archive_files
from tests.archive.plant import OLD, exported, in_archive, packs
from tests.records import count, dump, sql, target

BOTH = pytest.mark.engines("sqlite", "postgresql")
A = ["A0", "A1", "A2", "A3"]


@BOTH
def test_old_files_leave_and_come_back_and_nothing_else_changes(station, plant, place):
    before, results = dump(), station.json("results")
    assert station.json(*OLD, place, "--dry-run")["files"] == 4
    assert dump() == before
    done = station.json(*OLD, place)
    assert (done["files"], done["packs"], in_archive()) == (4, 2, A)
    assert station.json(*OLD, place)["files"] == 0
    assert (exported(station), station.json("results")) == (plant, results)
    assert station.json("db", "check", "--archive")["archived_files"] == 4
    assert "dummy" not in str(dump())

    assert station.json("db", "restore", "--serial", "A1")["files"] == 1
    assert station.json("db", "restore", "--since", "2021-01-01")["files"] == 0
    assert in_archive() == ["A0", "A2", "A3"]
    assert station.json("db", "restore")["files"] == 3
    assert dump() | {"audit_entries": 0} == before | {"audit_entries": 0}
    actions = [entry["action"] for entry in station.json("log")]
    assert actions[-3:] == ["db-archive", "db-restore", "db-restore"]
    assert station.json("db", "archive", "--older-than", "30d", "--to", place)["files"] == 5


def test_files_stay_while_the_table_an_open_refusal_or_a_newer_test_needs_them(station, plant):
    ingest = ("ingest", "--recipe", "board")
    shutil.copy("in/A/A0_L3.s4p", "in/B/B7_L3.s4p")
    station(*ingest, "in/B/B7_L3.s4p", "--tested-at", "2024-03-05")
    station(*ingest, shutil.copy("in/A/A1_L3.s4p", "misnamed.s4p"), status=1)
    station(*ingest, shutil.copy("thru.s4p", "in/A/A9_L3.s4p"), "--tested-at", "2020-03-05")
    station(*OLD, "archive")
    assert in_archive() == ["A2", "A3"]
    station("refused", "dismiss", "--all")
    station("db", "archive", "--before", "2100-01-01", "--to", "archive")
    assert in_archive() == [*A, "B0", "B7"]
    # Only the test with the table's file is still looked at by later runs.
    assert sql("SELECT count(*) FROM tests WHERE archived IS NULL") == [(1,)]


@BOTH
def test_a_file_that_arrives_again_during_or_after_a_run_is_kept(station, plant, monkeypatch):
    def arrive(serial):
        station("ingest", shutil.copy(f"in/A/{serial}_L3.s4p", "x.s4p"), "--recipe=board", status=1)

    def write_and_arrive(*arguments, write=Folder.write):
        write(*arguments)
        arrive("A0")

    monkeypatch.setattr(Folder, "write", write_and_arrive)
    assert station.json(*OLD, "archive")["files"] == 3
    shutil.rmtree("archive")
    arrive("A3")
    assert in_archive() == ["A1", "A2"]
    assert exported(station, "--serial", "A3") == {"A3_L3.s4p": plant["A3_L3.s4p"]}


@BOTH
def test_a_run_that_another_overtakes_moves_nothing_twice(station, plant, monkeypatch):
    def overtaken(*arguments, write=Folder.write):
        monkeypatch.setattr(Folder, "write", write)
        assert archive_files(target(), datetime(2022, 1, 1, tzinfo=UTC), "archive").files == 4
        write(*arguments)

    monkeypatch.setattr(Folder, "write", overtaken)
    assert station.json(*OLD, "archive")["files"] == 0
    assert (len(packs()), count("packs"), exported(station)) == (2, 2, plant)


@BOTH
@pytest.mark.parametrize("size_bytes", [6_000, 150_000])
def test_new_files_take_the_space_that_old_ones_left(station, engine, size_bytes, monkeypatch):
    def grow():
        with Database.open(target(), "create") as database, database.writing() as session:
            for _ in range(1_500_000 // size_bytes):
                store_file(session, file := PackedFile.of(RawFile("a", noise(size_bytes))))
                said = {"product": "", "host": "", "path": "a", "facts": {}, "reason": ""}
                session.add(RefusedFile(**said, sha256=file.sha256, resolution="dismissed"))
        if engine == "sqlite":
            return Path(target()).stat().st_size
        return sql("SELECT pg_total_relation_size('raw_files')")[0][0]

    monkeypatch.setattr(moving, "PACK_FILES", 500)
    noise = random.Random(17).randbytes
    first = grow()
    station("db", "archive", "--before", "2100-01-01", "--to", "archive")
    # The new files' rows need some room too.
    assert grow() - first < 400_000


def test_a_pack_is_a_tar_file_that_needs_no_database(station, plant):
    station(*OLD, "archive")
    first, second = packs()
    assert first.stem == sha256(first.read_bytes()).hexdigest()
    with tarfile.open(first) as tar:
        index = json.load(tar.extractfile("index.json"))
        assert tar.getnames() == ["index.json", *index["files"]]
    for key, [use] in index["files"].items():
        assert (key, use["lot"]) == (sha256(plant[f"{use['serial']}_L3.s4p"]).hexdigest(), "A")
    Path("station.db").unlink()
    station("db", "unpack", "archive", "--to", "all")
    found = {path.name: path.read_bytes() for path in Path("all/tests/board/A").glob("*/*")}
    assert found == {name: content for name, content in plant.items() if name[0] == "A"}

    first.write_bytes(first.read_bytes()[:-20_000])
    second.write_bytes(b"not a pack")
    done = station.json("db", "unpack", first, second, "missing.tar", "--to", "some", status=1)
    assert (done["files"], len(done["problems"])) == (1, 3)


def test_an_archive_that_has_moved_is_found_again(station, plant, bucket):
    station(*OLD, "archive")
    Path("archive").rename("moved")
    # So looks a share that is not mounted.
    Path("archive").mkdir()
    assert "mounted" in station.refusal("db", "archive", "--older-than", "1d", "--to", "archive")
    assert "none of the archive's packs" in station.refusal("db", "relocate", "--to", bucket)
    aside = (late := packs("moved")[0]).rename("aside")
    assert "lacks 1 pack," in station("db", "relocate", "--to", "moved").stderr
    aside.rename(late)
    assert station.json("db", "relocate", "--to", "moved")["elsewhere"] == []
    assert (exported(station), packs()) == (plant, [])


@pytest.mark.engines("postgresql")
def test_a_copy_and_its_backup_read_the_same_archive(station, plant):
    station(*OLD, "archive")
    assert "stay there" in station("db", "copy", "copy.db").stdout
    assert (
        "Back up the archive too" in station("db", "backup", "backup.db", "--db", "copy.db").stdout
    )
    station("db", "restore")
    assert exported(station, "--db", "backup.db") == plant
