from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import func, select

from station.db.database import REVISIONS, Database, alembic_config
from station.db.models import Base, Board, RecipeVersion
from station.errors import DatabaseError
from tests.records import sql


def test_the_models_and_the_migrations_agree(new_database):
    with Database.open(new_database(), "create") as db, db.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"compare_type": True})
        assert compare_metadata(context, Base.metadata) == []


def test_the_listed_revisions_are_the_migrations():
    scripts = ScriptDirectory.from_config(alembic_config()).walk_revisions()
    assert tuple(script.revision for script in scripts)[::-1] == REVISIONS


def test_sqlite_has_a_write_ahead_log_full_syncs_and_foreign_keys(tmp_path):
    with Database.open(str(tmp_path / "a.db"), "create") as database:
        with database.engine.connect() as connection:
            assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
            assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2
        with pytest.raises(DatabaseError, match="FOREIGN KEY"), database.writing() as session:
            session.add(Board(lot_id=99, serial="1"))


def test_a_write_that_fails_leaves_nothing(new_database):
    with Database.open(new_database(), "create") as database:
        with pytest.raises(KeyboardInterrupt), database.writing() as session:
            session.add(RecipeVersion(name="a", version=1, source=""))
            session.flush()
            raise KeyboardInterrupt
        with database.reading() as session:
            assert session.scalar(select(func.count(RecipeVersion.id))) == 0


def test_a_database_opened_for_reading_cannot_be_written(new_database):
    path = new_database()
    with Database.open(path, "create"), Database.open(path) as database:  # noqa: SIM117
        with pytest.raises(DatabaseError, match=r"read-?only"), database.writing() as session:
            session.add(RecipeVersion(name="a", version=1, source=""))


def test_upgrade_creates_a_database_and_then_changes_nothing(station):
    assert "Created" in station("db", "upgrade").stdout
    assert "up to date" in station("db", "upgrade").stdout


@pytest.mark.engines("sqlite")
def test_reading_does_not_create_a_database(station):
    assert "no station database" in station.refusal("results", "--db", "missing.db")
    assert not Path("missing.db").exists()


@pytest.mark.parametrize(
    "command", [["results"], ["db", "upgrade"], ["lut", "import", "--starter"]]
)
def test_a_newer_database_is_refused(station, command):
    station("db", "upgrade")
    sql("UPDATE alembic_version SET version_num = '9999'")
    assert "newer station" in station.refusal(*command)


def test_an_older_database_waits_for_db_upgrade(station, monkeypatch):
    station("db", "upgrade")
    monkeypatch.setattr("station.db.database.REVISIONS", (*REVISIONS, "next"))
    assert "station db upgrade" in station.refusal("lut", "import", "--starter")


@pytest.mark.engines("sqlite")
def test_other_files_are_left_alone(station):
    sql("CREATE TABLE customers (name text)", "theirs.db")
    Path("notes.db").write_text("not a database\n" * 100)
    before = [Path(name).read_bytes() for name in ("theirs.db", "notes.db")]
    assert "another program" in station.refusal("db", "upgrade", "--db", "theirs.db")
    assert "not a database" in station.refusal("db", "upgrade", "--db", "notes.db")
    assert [Path(name).read_bytes() for name in ("theirs.db", "notes.db")] == before


@pytest.mark.engines("sqlite")
def test_the_database_comes_from_the_flag_in_either_place_before_the_environment(
    station, monkeypatch
):
    monkeypatch.setenv("STATION_DB", "sqlite:///environment.db")
    station("db", "upgrade")
    station("--db", "before.db", "db", "upgrade")
    station("db", "upgrade", "--db", "after.db")
    assert sorted(path.stem for path in Path().glob("*.db")) == ["after", "before", "environment"]
