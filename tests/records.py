"""The test's database, read and written past the commands."""

import os

from sqlalchemy import select, text

from station.db.database import Database
from station.db.models import Base

# The times at which rows were written, which no two runs share.
CLOCK = {"created_at", "ingested_at", "refused_at", "retired_at", "superseded_at"}
# An audit entry's hash covers its time.
CLOCK |= {"at", "hash", "previous_hash"}


def target():
    return os.environ.get("STATION_DB", "station.db")


def sql(statement, on=None, **values):
    with Database(on or target()) as database, database.engine.begin() as connection:
        result = connection.execute(text(statement), values)
        return [tuple(row) for row in result] if result.returns_rows else None


def count(table):
    return sql(f"SELECT count(*) FROM {table}")[0][0]


def dump(on=None, without=()):
    """Return every row of every table, but for the columns named in `without`."""
    with Database.open(on or target()) as database, database.reading() as session:
        return {
            table.name: session.execute(
                select(*(c for c in table.c if c.name not in without)).order_by(*table.primary_key)
            ).all()
            for table in Base.metadata.sorted_tables
        }


def comparable(on=None):
    """Return the rows without their clock, and with ids from 0, since a rollback skips some."""
    # A lot's summary holds ids too. `station db check` compares it with the rows.
    found = dump(on, {*CLOCK, "summary"})
    tables = {name: [row._asdict() for row in rows] for name, rows in found.items()}
    # How often a lot changes state depends on which tests shared a commit.
    tables["lot_states"] = [{"lot": row.lot, "state": row.state} for row in found["lot_states"]]
    tables["events"] = [
        {key: row.data.get(key) for key in ("lot", "serial", "structure", "verdict")}
        for row in found["events"]
        if row.type != "lot.state_changed"
    ]
    ranks = {
        name: {row.get("id"): rank for rank, row in enumerate(rows)}
        for name, rows in tables.items()
    }
    for table in Base.metadata.sorted_tables:
        counted = {
            k.parent.name: k.column.table.name for k in table.foreign_keys if k.column.name == "id"
        }
        for row in tables[table.name]:
            for column, of in (counted | {"id": table.name}).items():
                if row.get(column) is not None:
                    row[column] = ranks[of][row[column]]
    return tables
