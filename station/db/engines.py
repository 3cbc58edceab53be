"""How SQLite and PostgreSQL are opened, so that both are durable and take one writer at a time."""

import json
import re
import sqlite3
import time
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from station.errors import DatabaseError, InputError

# A write takes milliseconds. A lock that is held this long belongs to something else.
LOCK_WAIT_S = 20
CONNECT_WAIT_S = 5
# Of a new SQLite file. Raw files commit in two thirds of the time that 4 KiB pages take.
PAGE_BYTES = 16384
# Any number will do for PostgreSQL's advisory lock, as long as every writer takes the same.
WRITER_LOCK = int.from_bytes(b"station")
# Each statement of a writer must see what the writer before it committed.
SEE_EACH_COMMIT = "SET TRANSACTION ISOLATION LEVEL READ COMMITTED"
# A pulled cable sends no goodbye. These probes find it out in under a minute, on Windows too.
_KEEP_ALIVE = {"keepalives_idle": 10, "keepalives_interval": 3, "keepalives_count": 5}
# The threads limit how many connections are in use. A second limit could only deadlock them.
_POOL = {"pool_size": 8, "max_overflow": -1}
# A mistyped URL, or libpq's `host=... password=...`, must not be shown as a file's name.
_HOLDS_PASSWORD = re.compile(r"password\s*=|^postgres(ql)?(\+\w+)?:|^[^/\\]{2,}:.*@", re.IGNORECASE)
_NOT_TEXT = re.compile(r"[\0\ud800-\udfff]")
_MALFORMED = "the database URL is malformed. Write it like postgresql://user:password@host/name."


def holds_password(text: str) -> bool:
    return bool(_HOLDS_PASSWORD.search(text))


def parse_target(target: str) -> URL:
    if "\0" in target or ("://" in target and _NOT_TEXT.search(target)):
        raise DatabaseError("the database's name has a byte that is not text. Type it again.")
    if "://" not in target:
        if holds_password(target):
            raise DatabaseError(_MALFORMED)
        return URL.create("sqlite", database=str(Path(target).expanduser()))
    try:
        url = make_url(target)
    except (ArgumentError, ValueError):
        # The text may hold a password, so it is neither printed nor chained.
        raise DatabaseError(_MALFORMED) from None
    backend = url.drivername.partition("+")[0]
    if backend in ("postgres", "postgresql"):
        if holds_password(url.database or ""):
            raise DatabaseError(_MALFORMED)
        if target.count("@") > 1:
            raise DatabaseError("the database URL has a second '@'. In a password, write it %40.")
        return url.set(drivername="postgresql+psycopg")
    if backend != "sqlite" or url.database in (None, "", ":memory:"):
        raise DatabaseError("the database must be an SQLite file or a PostgreSQL URL.")
    return url


def display_name(url: URL) -> str:
    """Name a database without its password, which may also stand among the query's options."""
    if url.get_backend_name() == "sqlite":
        return str(url.database)
    return url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)


def make_engine(url: URL, read_only: bool) -> Engine:
    """Return an engine. A connection with the execution option `writing` takes the write lock."""
    engine = (_sqlite if url.get_backend_name() == "sqlite" else _postgresql)(url, read_only)
    event.listen(engine, "before_cursor_execute", _refuse_non_text)
    return engine


def _refuse_non_text(*arguments: Any) -> None:
    """Neither engine takes a byte that is not text, and PostgreSQL takes no NUL."""
    parameters = arguments[3]
    for value in parameters.values() if isinstance(parameters, dict) else parameters or ():
        if isinstance(value, str) and _NOT_TEXT.search(value):
            raise InputError(f"{value[:60]!a} has a byte that is not text. Type it again.")


def _strict_json(value: Any) -> str:
    """Write null for NaN and infinity, which are not JSON and which PostgreSQL refuses."""
    return json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None))


def _sqlite(url: URL, read_only: bool) -> Engine:
    engine = create_engine(
        url,
        hide_parameters=True,
        json_serializer=_strict_json,
        connect_args={"timeout": LOCK_WAIT_S},
        **_POOL,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        # The driver's own transactions leave out reads and schema changes, so `begin` makes them.
        connection.isolation_level = None
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute(f"PRAGMA query_only = {read_only}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        writing = connection.get_execution_options().get("writing")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")

    return engine


def use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """Switch a file to WAL, which it keeps. SQLite does not wait for this lock by itself."""
    deadline = time.monotonic() + LOCK_WAIT_S
    while True:
        try:
            connection.execute(f"PRAGMA page_size = {PAGE_BYTES}")
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if "locked" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def libpq_settings(url: URL) -> dict[str, Any]:
    """Return the settings of a connection to PostgreSQL. Those in the URL come first."""
    return {
        "application_name": "station",
        "client_encoding": "utf8",
        "connect_timeout": CONNECT_WAIT_S,
        "tcp_user_timeout": 1000 * LOCK_WAIT_S,
        **_KEEP_ALIVE,
        **url.translate_connect_args(username="user", database="dbname"),
        **url.query,
    }


def _postgresql(url: URL, read_only: bool) -> Engine:
    try:
        engine = create_engine(
            url,
            hide_parameters=True,
            pool_pre_ping=True,
            **_POOL,
            json_serializer=_strict_json,
            # The plan of a prepared statement may ignore its values, on which a reader's depend.
            connect_args=libpq_settings(url) | ({"prepare_threshold": None} if read_only else {}),
            execution_options={"postgresql_readonly": read_only},
        )
    except ImportError as error:
        raise DatabaseError(
            "PostgreSQL needs the `postgres` extra: run pip install '.[postgres]' in the checkout."
        ) from error

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        # In a large plant it would compile queries that take less time than compiling them does.
        connection.execute("SET jit = off")
        connection.commit()

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        if connection.get_execution_options().get("writing"):
            connection.exec_driver_sql(f"{SEE_EACH_COMMIT};{become_writer()}")

    return engine


def become_writer() -> str:
    """Return the SQL that makes a transaction on PostgreSQL the only writer, until it ends."""
    # A station that loses power in mid-write must not keep the others waiting for long.
    return (
        f"SET LOCAL lock_timeout = '{2 * LOCK_WAIT_S}s';"
        f"SET LOCAL idle_in_transaction_session_timeout = '{LOCK_WAIT_S}s';"
        f"SELECT pg_advisory_xact_lock({WRITER_LOCK})"
    )
