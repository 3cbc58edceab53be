"""Runs that are killed, and archives that are full, gone, silent or damaged."""

import errno
import itertools
import multiprocessing
import os
import shutil
import signal
import threading
from pathlib import Path

import pytest
from sqlalchemy import Engine, event

from station.cli.main import app
from station.db.archive import bucket as buckets
from station.db.archive import fetching, folder, moving
from tests.archive.plant import OLD, exported, in_archive, packs
from tests.processes import DEADLINE_S
from tests.records import count, sql
from tests.service import free_port


def archive_until_killed(home, environment, place, step):
    """A step is each call that changes the store or the database, and the moment after a write."""
    os.chdir(home)
    os.environ.update(environment)
    moving.PACK_FILES, steps = 2, itertools.count(1)

    def tick(*_):
        if next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    def before(owner, name):
        real = getattr(owner, name)
        setattr(owner, name, lambda *arguments: tick() or real(*arguments))

    before(folder, "_write_through")
    before(Path, "replace")
    before(buckets.Bucket, "write")
    before(buckets.Bucket, "read")
    before(moving, "_take_out")
    event.listen(Engine, "commit", tick)
    event.listen(Engine, "before_cursor_execute", lambda *a: a[2][:6] in WRITES and tick())
    app([*OLD, place], standalone_mode=False)


WRITES = ("INSERT", "UPDATE")


def test_a_run_that_is_killed_at_each_step_loses_nothing(station, plant, place):
    context = multiprocessing.get_context("forkserver")
    environment = {name: value for name, value in os.environ.items() if name.startswith("AWS_")}
    seen = set()
    # Each run goes one step further than the last, until one has too few steps left.
    for step in itertools.count(1):
        arguments = (Path.cwd(), environment, place, step)
        (process := context.Process(target=archive_until_killed, args=arguments)).start()
        process.join(DEADLINE_S)
        seen.add(len(in_archive()))
        assert count("archived_files") == len(in_archive())
        if process.exitcode != -signal.SIGKILL:
            break
    assert (process.exitcode, seen, step > 10) == (0, {0, 2, 4}, True)
    assert exported(station) == plant
    assert len(packs()) == (2 if place == "archive" else 0)
    assert sql("SELECT count(*) FROM audit_entries WHERE action = 'db-archive'") == [(2,)]
    station("db", "check", "--archive")


def after_one(fault):
    calls = itertools.count()
    return lambda *arguments: next(calls) and fault(*arguments)


def fails_and_then_finishes(station, plant, place, cause, mend):
    said = station.refusal(*OLD, place)
    assert cause in said and "this run archived 2 files" in said and "dummy" not in said
    assert in_archive() == ["A0", "A1"]
    mend()
    assert station.json(*OLD, place)["files"] == 2
    assert exported(station) == plant


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.ESTALE, None])
def test_a_folder_that_is_full_gone_or_garbles_loses_nothing(station, plant, monkeypatch, number):
    def fault(path, content):
        path.write_bytes(content[:100] + bytes(len(content) - 100))
        if number:
            raise OSError(number, os.strerror(number))
        return True

    write, broken = folder._write_through, after_one(fault)
    monkeypatch.setattr(folder, "_write_through", lambda *a: broken(*a) or write(*a))
    cause = os.strerror(number) if number else "read back with other bytes"
    fails_and_then_finishes(
        station, plant, "archive", cause, lambda: setattr(folder, "_write_through", write)
    )
    assert len(packs()) == 2 and not list(Path("archive").glob(".*"))


@pytest.mark.parametrize(
    ("method", "fault", "cause"),
    [
        ("PUT", (403, "QuotaExceeded"), "Free some space"),
        ("PUT", (403, "InvalidAccessKeyId"), "Check AWS_ACCESS_KEY_ID"),
        ("GET", (503, "ServiceUnavailable"), "Check the network"),
        ("GET", (404, "NoSuchKey"), "read back with other bytes"),
    ],
)
def test_a_bucket_that_is_full_or_gone_loses_nothing(
    station, plant, bucket, s3_server, method, fault, cause
):
    broken = after_one(lambda: fault)
    s3_server.fault = lambda asked: asked == method and broken()
    fails_and_then_finishes(
        station, plant, bucket, cause, lambda: setattr(s3_server, "fault", lambda _: None)
    )


def test_a_file_is_one_ranged_read_and_a_silent_server_is_asked_once(
    station, plant, bucket, s3_server, monkeypatch
):
    station(*OLD, bucket)
    s3_server.requests.clear()
    exported(station, "--serial", "A1")
    [(start, length)] = sql(
        "SELECT offset_bytes, length_bytes FROM archived_files JOIN test_files USING (sha256) "
        "WHERE name LIKE '%A1_L3.s4p'"
    )
    assert s3_server.requests == [("GET", f"bytes={start}-{start + length - 1}")]
    monkeypatch.setattr(fetching, "FIRST_BYTES", 1000)
    monkeypatch.setattr(fetching, "NEXT_BYTES", length // 2)
    assert exported(station) == plant

    monkeypatch.setattr(fetching, "FIRST_WAIT_S", 0.3)
    monkeypatch.setattr(fetching, "REST_TIMES", 100)
    awake, asked = threading.Event(), len(s3_server.requests)
    s3_server.fault = lambda _: awake.wait(DEADLINE_S) and None
    done = station.json("reanalyze", "--all", "--lot", "A", status=1)
    awake.set()
    assert ["no answer in 0.3 s" in kept["reason"] for kept in done["refused"]] == [True] * 4
    assert len(s3_server.requests) - asked <= 1


def test_keys_come_only_from_the_environment_and_are_never_shown(
    station, plant, bucket, monkeypatch
):
    for url in (
        "s3://key:hunter2@bucket/line",
        "s3:/key:hunter2@bucket",
        f"{bucket}?secret_access_key=hunter2",
        f"{bucket}?endpoint=http://key:hunter2@127.0.0.1:9",
        "https://key:hunter2@127.0.0.1:9/bucket",
    ):
        said = station.refusal(*OLD, url)
        assert "must hold no key" in said and "hunter2" not in said
    closed = f"{bucket}?endpoint=http://127.0.0.1:{free_port()}"
    assert "cannot be reached (no answer)" in station.refusal(*OLD, closed)
    assert "(NoSuchBucket)" in station.refusal(*OLD, "s3://unmade/line")
    assert "a URL like" in station.refusal(*OLD, f"{bucket}/../other")
    # As a file of variables gives them, if it was written on Windows.
    for name in ("AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_REGION"):
        with monkeypatch.context() as patch:
            patch.setenv(name, "hunter2\r")
            said = station.refusal(*OLD, bucket)
        assert f"{name} has a space, a line end" in said and "hunter2" not in said
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    monkeypatch.setattr(buckets, "_connect", None)
    assert "there is no key for it" in station.refusal(*OLD, bucket)
    assert in_archive() == []


def test_damage_is_found_on_either_side_and_never_spreads(station, plant):
    sql(
        "UPDATE raw_files SET content_zstd = x'00' "
        "WHERE sha256 = (SELECT sha256 FROM test_files WHERE name LIKE '%A3_L3.s4p')"
    )
    assert "A3_L3.s4p is damaged" in station(*OLD, "archive", status=1).stderr
    small, large = sorted(packs(), key=lambda pack: pack.stat().st_size)
    content = bytearray(large.read_bytes())
    content[10_000] ^= 1
    large.write_bytes(content)
    small.unlink()
    said = station("db", "check", "--archive", status=1).stderr
    assert "1 of its 2 files cannot be read" in said and "has lost the pack" in said
    done = station.json("db", "restore", status=1)
    assert (done["files"], done["left"], in_archive()) == (1, 2, ["A0", "A2"])
    shutil.rmtree("archive")
    assert "cannot be reached" in station.refusal("db", "export", "out", "--serial", "A0")


def test_a_pack_that_cannot_be_read_does_not_hide_the_others(station, plant, monkeypatch):
    station(*OLD, "archive")
    first, second = (Path("archive", name) for [name] in sql("SELECT name FROM packs ORDER BY id"))
    first.unlink()
    first.mkdir()
    with second.open("ab") as file:
        file.truncate(second.stat().st_size - 1)
    # A disk takes its time over a bad sector.
    monkeypatch.setattr(fetching, "SLOW_FAILURE_S", 0)
    monkeypatch.setattr(fetching, "REST_TIMES", 10**6)
    said = station("db", "check", "--archive", status=1).stderr
    assert f"{first.name} cannot be read" in said and second.name in said
    done = station.json("db", "restore", status=1)
    assert (done["files"], done["left"], in_archive()) == (2, 2, ["A0", "A1"])
