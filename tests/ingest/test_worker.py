from contextlib import contextmanager

import pytest

from station.db.database import Database
from station.db.queue import MOST_ATTEMPTS, sweep
from tests.boards import INGEST, save_board, verdicts
from tests.factory import RECIPE, add_recipe, prepare
from tests.postgres import PASSWORD
from tests.processes import wait_for
from tests.records import count, sql, target

pytestmark = pytest.mark.engines("postgresql")
BOARDS = 6
JOBS = "procrastinate.procrastinate_jobs"
ANALYSES_PER_TEST = "SELECT DISTINCT count(*) FROM analyses GROUP BY test_id"


@pytest.fixture(autouse=True)
def failed_boards_and_a_looser_recipe(station):
    prepare(station)
    for serial in range(BOARDS):
        save_board(f"in/A/{serial}_L3.s4p", scale=1.2)
    station(*INGEST)
    add_recipe(station, RECIPE.replace("0.40", "0.45"))


@contextmanager
def workers_held_in_mid_job():
    """A worker takes its job and analyses it, but cannot store while this writer has the lock."""
    with Database.open(target(), "write") as database, database.writing() as session:

        def held(workers):
            waiting = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"
            wait_for(lambda: session.connection().exec_driver_sql(waiting).scalar() >= workers)

        yield held


def let_time_pass_for(worker_id):
    sql(
        "UPDATE procrastinate.procrastinate_workers "
        "SET last_heartbeat = now() - interval '1 hour' WHERE id = :id",
        id=worker_id,
    )


def test_with_one_of_two_workers_killed_in_mid_job_every_board_is_reanalysed_once(station, spawn):
    waiting = spawn("reanalyze", "--queue", "--wait")
    waiting.wait_for("Waiting for `station worker`")
    with workers_held_in_mid_job() as held:
        doomed = spawn("worker")
        held(1)
        [(doomed_id,)] = sql(f"SELECT worker_id FROM {JOBS} WHERE status = 'doing'")
        survivor = spawn("worker")
        held(2)
        doomed.kill()
    let_time_pass_for(doomed_id)
    assert waiting.finish().count("fail -> pass") == BOARDS
    assert f"Stopped after {BOARDS} tests" in survivor.stop()
    assert (sql(ANALYSES_PER_TEST), count(JOBS)) == ([(2,)], 0)
    assert set(verdicts(station).values()) == {"pass"}


def test_a_job_that_keeps_killing_workers_is_set_aside_until_it_is_queued_again(station, spawn):
    station("reanalyze", "--queue")
    for _ in range(MOST_ATTEMPTS):
        with workers_held_in_mid_job() as held:
            doomed = spawn("worker")
            held(1)
            doomed.kill()
        [(job_id, worker_id)] = sql(f"SELECT id, worker_id FROM {JOBS} WHERE status = 'doing'")
        assert job_id == 1
        let_time_pass_for(worker_id)
        with Database.open(target(), "write") as database:
            sweep(database)
    station("worker", "--until-empty")
    assert verdicts(station) == {str(n): "pass" if n else "fail" for n in range(BOARDS)}
    assert "its worker died 3 times" in station("reanalyze", "--queue").stderr
    assert "fail -> pass: lot A, serial 0" in station("worker", "--until-empty").stdout


def test_queueing_twice_and_doing_the_work_elsewhere_store_nothing_twice(station):
    station("reanalyze", "--queue")
    station("reanalyze", "--queue")
    assert count(JOBS) == BOARDS
    station("reanalyze", "--serial", "0")
    assert f"after {BOARDS - 1} tests" in station("worker", "--until-empty").stderr
    assert sql(ANALYSES_PER_TEST) == [(2,)]


def test_jobs_and_their_entry_on_the_audit_trail_are_stored_together_or_not_at_all(station):
    entries = "audit_entries WHERE action = 'reanalyze'"
    for table in (JOBS, "audit_entries"):
        sql(f"ALTER TABLE {table} ADD CONSTRAINT broken CHECK (false) NOT VALID")
        station("reanalyze", "--queue", status=1)
        sql(f"ALTER TABLE {table} DROP CONSTRAINT broken")
        assert (count(JOBS), count(entries)) == (0, 0)
    station("reanalyze", "--queue")
    assert (count(JOBS), count(entries)) == (BOARDS, 1)
    station("db", "check")


def test_a_job_that_cannot_be_done_is_set_aside_with_its_cause(station):
    station("reanalyze", "--queue", "--serial", "0")
    sql("UPDATE raw_files SET content_zstd = 'x'")
    assert "is damaged" in station("worker", "--until-empty").stderr
    assert "is damaged" in station("reanalyze", "--queue").stderr


def test_a_worker_outlasts_a_restart_of_the_server(station, spawn, cluster):
    worker = spawn("worker")
    worker.wait_for("Taking jobs")
    cluster.crash()
    try:
        worker.wait_for("The jobs wait")
    finally:
        cluster.start()
    station("reanalyze", "--queue")
    worker.wait_for("fail -> pass", BOARDS)
    assert PASSWORD not in worker.stop()
