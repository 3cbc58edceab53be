"""An open database of the right version, and its transactions."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, Self, cast

from sqlalchemy import Connection, inspect
from sqlalchemy.exc import DataError, DBAPIError, IntegrityError, ProgrammingError
from sqlalchemy.orm import Session

from station.bundled import bundled
from station.db.engines import display_name, make_engine, parse_target, use_write_ahead_log
from station.errors import DatabaseError, UnavailableError

# Every migration, oldest first. Reading them from Alembic would slow every command's start.
REVISIONS = ("0001", "0002")
VERSION_TABLE = "alembic_version"
# A process that keeps a database open notices within this time that another has upgraded it.
RECHECK_S = 2.0

_ADVICE = (
    ("locked", "Another program is writing to it. Try again when that has finished."),
    ("lock timeout", "Another program is writing to it. Try again when that has finished."),
    ("is full", "Free some disk space."),
    ("no space", "Free some disk space."),
    ("i/o error", "Check that the disk works and has space."),
    ("unable to open", "Check that its folder exists and can be written."),
    ("readonly database", "Check that this account may write to the file and its folder."),
    ("not a database", "Check --db or STATION_DB."),
    ("malformed", "The file is damaged. Restore a backup."),
    ("password", "Check the user and the password in --db or STATION_DB."),
    ("fatal: database", "Check its name, or make it with PostgreSQL's `createdb`."),
    ("fatal: role", "Check the user in --db or STATION_DB."),
    ("permission denied", "Ask the database's owner for this permission."),
    ("connection", "Check that the server is running and can be reached."),
)
# The drivers' errors that waiting cannot cure: the statement, its values or the file are at fault.
_LASTING = (DataError, IntegrityError, ProgrammingError)
_LASTING_CLUES = ("not a database", "malformed")


class Database:
    """Use `Database.open(...)` in a `with` statement."""

    def __init__(self, target: str, read_only: bool = False) -> None:
        url = parse_target(target)
        self._arguments = (target, read_only)
        self.name = display_name(url)
        self.path = Path(str(url.database)) if url.get_backend_name() == "sqlite" else None
        self.engine = make_engine(url, read_only)
        self._writer = self.engine.execution_options(writing=True)

    @classmethod
    def open(cls, target: str, mode: Literal["read", "write", "create"] = "read") -> Self:
        """Open a database of this release's version. Only `create` makes a missing one."""
        read_only = mode == "read"
        database = _KEPT.get((target, read_only)) or cls(target, read_only)
        try:
            database._prepare(mode)
        except BaseException:
            database.engine.dispose()
            raise
        return cast(Self, database)

    def _prepare(self, mode: str) -> None:
        if mode == "create" and self.revision() is None:
            self.upgrade()
        self.require_current()
        if mode != "read" and self.path:
            self._use_write_ahead_log()

    def __reduce__(self) -> tuple[type[Self], tuple[str, bool]]:
        """Another process opens connections of its own."""
        return type(self), self._arguments

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.engine.dispose()

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn a driver's error into one line."""
        try:
            yield
        except (DBAPIError, sqlite3.Error) as error:
            raise self.explain(error) from error

    def explain(self, error: BaseException) -> DatabaseError:
        first_line = str(getattr(error, "orig", error)).strip().partition("\n")[0]
        cause = " ".join(first_line.split()).rstrip(".")
        advice = next((text for clue, text in _ADVICE if clue in cause.lower()), "")
        lasting = isinstance(error, _LASTING) or any(clue in cause for clue in _LASTING_CLUES)
        kind = DatabaseError if lasting else UnavailableError
        return kind(f"{self.name}: {cause}. {advice}".rstrip())

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with self.explained(), Session(self.engine) as session:
            yield session

    @contextmanager
    def snapshot(self) -> Iterator[Session]:
        """Read the database as it is at one moment, while others go on writing."""
        options = {} if self.path else {"isolation_level": "REPEATABLE READ"}
        with self.explained(), Session(self.engine.execution_options(**options)) as session:
            yield session

    @contextmanager
    def writing(self, within: Connection | None = None) -> Iterator[Session]:
        """Commit everything or nothing, with its events, as the only writer.

        `within` is an open transaction that is the only writer already, and does the commit.
        """
        # The one import that points up. Made here, it leaves no writer a way to forget its events.
        from station.events.changes import announcing

        with (
            self.explained(),
            Session(within or self._writer, expire_on_commit=False) as session,
            session.begin(),
            announcing(session),
        ):
            yield session

    def require_current(self) -> None:
        """Raise unless the database exists, in this release's format."""
        revision = self.revision()
        if revision is None:
            raise DatabaseError(
                f"{self.name}: there is no station database here yet. Check --db or "
                "STATION_DB, or start one with `station lut build` or `station recipe add`."
            )
        if revision != REVISIONS[-1]:
            raise DatabaseError(
                f"{self.name}: was made by an older station (format {revision}). "
                "Back it up, then run `station db upgrade`."
            )

    def revision(self) -> str | None:
        """Return the format's version, or None for an empty database. Refuse an unknown one."""
        with self.explained():
            try:
                if self.path and not self.path.exists():
                    return None
            except OSError as error:
                raise DatabaseError(f"{self.name}: {error.strerror}.") from error
            with self.engine.connect() as connection:
                return self._revision(connection)

    def _revision(self, connection: Connection) -> str | None:
        tables = inspect(connection).get_table_names()
        if not tables:
            return None
        if VERSION_TABLE not in tables or "raw_files" not in tables:
            raise DatabaseError(
                f"{self.name}: holds another program's tables. Give station a database of its own."
            )
        revision = connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()
        if revision not in REVISIONS:
            raise DatabaseError(
                f"{self.name}: was made by a newer station (format {revision}; this one knows up "
                f"to {REVISIONS[-1]}). Install the newer station."
            )
        return str(revision)

    def upgrade(self) -> str | None:
        """Create or migrate in one transaction, and return the version that it had before."""
        from alembic import command

        self.revision()
        if self.path:
            self._use_write_ahead_log()
        with (
            self.explained(),
            self.engine.connect() as connection,
            connection.execution_options(writing=True).begin(),
        ):
            before = self._revision(connection)
            command.upgrade(alembic_config(connection), "head")
        return before

    def _use_write_ahead_log(self) -> None:
        """A new file needs this, and so does a backup that is written to again."""
        with self.explained(), self.engine.connect() as connection:
            driver: Any = connection.connection.driver_connection
            use_write_ahead_log(driver)


class _Kept(Database):
    """Keeps its connections from one `open` to the next, and checks the format only at times."""

    _checked_until = 0.0
    _file: tuple[int, int] | None = None

    def _prepare(self, mode: str) -> None:
        if (file := self._file_now()) != self._file:
            # The connections still read the file that was replaced.
            self.engine.dispose()
            self._file, self._checked_until = file, 0.0
        if time.monotonic() >= self._checked_until:
            super()._prepare(mode)
            self._checked_until = time.monotonic() + RECHECK_S

    def _file_now(self) -> tuple[int, int] | None:
        try:
            status = self.path.stat() if self.path else None
        except OSError:
            return None
        return (status.st_dev, status.st_ino) if status else None

    def __reduce__(self) -> Any:
        return Database, self._arguments

    def __exit__(self, *_: object) -> None:
        pass


_KEPT: dict[tuple[str, bool], Database] = {}


@contextmanager
def kept_open(target: str) -> Iterator[None]:
    """Make `Database.open(target)` cheap in all threads, for a process that answers requests."""
    added = [key for key in ((target, True), (target, False)) if key not in _KEPT]
    _KEPT.update({key: _Kept(*key) for key in added})
    try:
        yield
    finally:
        for key in added:
            _KEPT.pop(key).engine.dispose()


def alembic_config(connection: Connection | None = None) -> Any:
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(bundled("migrations")).replace("%", "%%"))
    return config
