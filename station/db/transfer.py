"""A whole database into another place: a backup file, or the other engine."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Table, func, insert, select

from station.db.database import Database
from station.db.models import Base
from station.errors import DatabaseError, InputError, cannot_write

# Rows per statement: few where each may hold a large file.
ROWS, ROWS_WITH_FILES = 2000, 10


def back_up(database: Database, target: Path) -> None:
    """Write one moment of a live SQLite database, of any format. The file is whole or absent."""
    if database.path is None:
        raise InputError(
            f"{database.name}: back up PostgreSQL with its own pg_dump, or make an SQLite copy "
            "with `station db copy FILE`."
        )
    if database.revision() is None:
        database.require_current()
    if os.path.lexists(target):
        raise InputError(f"{target}: exists already. Give each backup a name of its own.")
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    with (
        Database(str(target)) as written,
        database.explained(),
        database.engine.connect() as source,
    ):
        driver: Any = source.connection.driver_connection
        try:
            with written.explained(), closing(sqlite3.connect(partial)) as copy:
                driver.backup(copy)
                # A file in WAL mode cannot be read where its log cannot be written.
                copy.execute("PRAGMA journal_mode = DELETE")
                if copy.execute("PRAGMA quick_check").fetchall() != [("ok",)]:
                    raise DatabaseError(f"{database.name}: is damaged. Run `station db check`.")
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            partial.replace(target)
        except OSError as error:
            raise cannot_write(target, error) from error
        finally:
            if os.path.exists(partial):  # noqa: PTH110
                partial.unlink()


def copy_database(source: Database, target: Database) -> dict[str, int]:
    """Copy every row, with its id, into an empty database in one transaction. Return the counts."""
    tables = Base.metadata.sorted_tables
    with target.writing() as writing, source.snapshot() as reading:
        connection = writing.connection()
        with target.explained():
            if any(connection.scalar(select(1).select_from(t).limit(1)) for t in tables):
                raise InputError(f"{target.name}: holds records already. Copy into a new database.")
        counts = dict.fromkeys((table.name for table in tables), 0)
        for table in tables:
            size = ROWS_WITH_FILES if any(c.name.endswith("_zstd") for c in table.c) else ROWS
            query = select(table).order_by(*table.primary_key).execution_options(yield_per=size)
            for page in reading.execute(query).mappings().partitions():
                with target.explained():
                    connection.execute(insert(table), [dict(row) for row in page])
                counts[table.name] += len(page)
            if target.path is None:
                with target.explained():
                    _continue_ids(connection, table)
    return counts


def _continue_ids(connection: Connection, table: Table) -> None:
    """PostgreSQL's sequences do not notice rows that came with their ids."""
    if (column := table.autoincrement_column) is not None:
        sequence = func.pg_get_serial_sequence(table.name, column.name)
        connection.execute(select(func.setval(sequence, func.max(column))))
