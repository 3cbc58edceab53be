"""The queue of analyses to do again: procrastinate's tables, in the same PostgreSQL.

A job names one analysis. Jobs that are done are deleted, and those set aside stay with their cause.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, text
from sqlalchemy.orm import Session

from station.db.database import Database
from station.db.engines import SEE_EACH_COMMIT, become_writer
from station.db.slices import in_slices
from station.errors import DatabaseError, InputError

SCHEMA = "procrastinate"
TASK = "reanalyze"
# A worker that has been silent for this long is dead. It speaks many times as often.
STALLED_AFTER_S = 30
# Twice may be a power cut and a restart. A third death is the job's doing.
MOST_ATTEMPTS = 3
# Jobs per statement.
PAGE = 5000

_ANALYSIS = "CAST(args ->> 'analysis_id' AS integer)"
_KILLED = f"its worker died {MOST_ATTEMPTS} times, so it was set aside."


def require_queue(database: Database) -> None:
    if database.path:
        raise InputError(
            f"{database.name}: the queue needs PostgreSQL. On SQLite, `station reanalyze` "
            "without --queue uses this computer's processors."
        )
    try:
        import procrastinate  # noqa: F401
    except ImportError as error:
        raise DatabaseError(
            "the queue needs the `postgres` extra: run pip install '.[postgres]' in the checkout."
        ) from error


@contextmanager
def _queue(database: Database) -> Iterator[Connection]:
    """A transaction on the queue alone, which keeps no station from writing."""
    with database.explained(), database.engine.begin() as connection:
        connection.exec_driver_sql(f"{SEE_EACH_COMMIT};SET LOCAL search_path = {SCHEMA}")
        yield connection


@contextmanager
def enqueuing(database: Database, analysis_ids: Sequence[int]) -> Iterator[Session]:
    """Queue those that are not queued yet, or were set aside.

    What the caller writes is committed with the jobs. Stations wait only for that last part.
    """
    import procrastinate

    app = procrastinate.App(connector=procrastinate.SyncPsycopgConnector())
    with _queue(database) as connection:
        connection.execute(
            text(
                "DELETE FROM procrastinate_jobs "
                f"WHERE status = 'failed' AND {_ANALYSIS} = ANY(:ids)"
            ),
            {"ids": list(analysis_ids)},
        )
        queued = set(connection.scalars(text(f"SELECT {_ANALYSIS} FROM procrastinate_jobs")))
        new: list[dict[str, Any]] = [{"analysis_id": i} for i in analysis_ids if i not in queued]
        jobs = app.configure_task(TASK, connection=connection.connection.driver_connection)
        try:
            for page in in_slices(new, PAGE):
                jobs.batch_defer(*page)
        except procrastinate.exceptions.ConnectorException as error:
            raise database.explain(error.__cause__ or error) from error
        connection.exec_driver_sql(f"SET LOCAL search_path TO DEFAULT;{become_writer()}")
        with database.writing(within=connection) as session:
            yield session


def unfinished_jobs(database: Database) -> int:
    query = text("SELECT count(*) FROM procrastinate_jobs WHERE status IN ('todo', 'doing')")
    with _queue(database) as connection:
        return int(connection.execute(query).scalar_one())


def jobs_set_aside(database: Database) -> dict[int, str]:
    """Return the cause for each analysis."""
    query = f"SELECT {_ANALYSIS}, args ->> 'cause' FROM procrastinate_jobs WHERE status = 'failed'"
    with _queue(database) as connection:
        return {one: cause or _KILLED for one, cause in connection.execute(text(query))}


def set_aside(database: Database, job_id: int, cause: str) -> None:
    statement = text(
        """
        UPDATE procrastinate_jobs
        SET status = 'failed', args = args || jsonb_build_object('cause', CAST(:cause AS text))
        WHERE id = :id
        """
    )
    with _queue(database) as connection:
        connection.execute(statement, {"id": job_id, "cause": cause})


def sweep(database: Database) -> dict[int, str]:
    """Give dead workers' jobs to others. Return the cause for each that is set aside instead.

    It is one statement, so that two workers sweeping at once count a death once.
    """
    statement = text(
        f"""
        UPDATE procrastinate_jobs SET attempts = attempts + 1, worker_id = NULL, status = CAST(
            CASE WHEN attempts + 1 < :most THEN 'todo' ELSE 'failed' END
            AS procrastinate_job_status)
        WHERE status = 'doing' AND (worker_id IS NULL OR worker_id IN (
            SELECT id FROM procrastinate_workers
            WHERE last_heartbeat < now() - make_interval(secs => :stalled_s)))
        RETURNING {_ANALYSIS}, status = 'failed'
        """
    )
    with _queue(database) as connection:
        swept = connection.execute(statement, {"most": MOST_ATTEMPTS, "stalled_s": STALLED_AFTER_S})
        return {analysis_id: _KILLED for analysis_id, failed in swept if failed}
