"""A database that release 0.1.0 made is upgraded whole, and its lots are gated as they were."""

import shutil
from pathlib import Path

import pytest
from alembic import command
from sqlalchemy import MetaData, create_engine, func, insert, select

from station.db.database import Database, alembic_config
from tests.records import target

SAMPLE = Path(__file__).parents[2] / "db/released/format-0001.sqlite"
# What release 0.1.0's own `results --lot LOT --require-pass` exits with on its sample.
GATE = {"A": 0, "B": 3, "C": 0, "K": 3}


@pytest.fixture
def template():
    """These tests start from a bare database."""


def rows_of(engine, tables):
    with engine.connect() as connection:
        found = {t: connection.execute(select(t).order_by(*t.primary_key)) for t in tables}
        return {table.name: [row._asdict() for row in rows] for table, rows in found.items()}


def tables_of(engine):
    schema = MetaData()
    schema.reflect(engine)
    return [
        t for t in schema.sorted_tables if t.name != "alembic_version" and "procrast" not in t.name
    ]


def fill_in_the_old_format(database):
    """Release 0.1.0's migration makes the tables, and its sample gives the rows."""
    sample = create_engine("sqlite:///station.db")
    rows = rows_of(sample, tables_of(sample))
    sample.dispose()
    with database.engine.begin() as connection:
        command.upgrade(alembic_config(connection), "0001")
    with database.engine.begin() as connection:
        for table in (t for t in tables_of(connection) if rows[t.name]):
            connection.execute(insert(table), rows[table.name])
            if (column := table.autoincrement_column) is not None:
                sequence = func.pg_get_serial_sequence(table.name, column.name)
                connection.execute(select(func.setval(sequence, func.max(column))))


@pytest.mark.engines("sqlite", "postgresql")
def test_its_rows_are_kept_and_its_analyses_are_no_hold(station, engine):
    shutil.copy(SAMPLE, "station.db")
    with Database(target()) as database:
        if engine == "postgresql":
            fill_in_the_old_format(database)
        assert database.revision() == "0001"
        tables = tables_of(database.engine)
        before = rows_of(database.engine, tables)
        station("db", "upgrade")
        after = rows_of(database.engine, tables)
    # A lot's summary is derived, and may be made anew.
    for lot in (*before["lots"], *after["lots"]):
        del lot["summary"]
    assert after == before
    assert len(before["tests"]) == 7
    station("db", "check")
    for lot, status in GATE.items():
        station("results", "--lot", lot, "--require-pass", status=status)
        station("lot", "status", lot, status=status)
    assert station.json("lot", "release", "A", "--reason", "Why.")["state"] == "released"
