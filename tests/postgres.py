"""A pytest plugin: throwaway PostgreSQL clusters, and the database tests on both engines."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.processes import wait_for

PASSWORD = "s3cret-word"
ENGINES = ("sqlite", "postgresql")
# Every test in these that uses `station` runs once on each engine.
ON_BOTH = ("db/", "ingest/", "watching/")
# For hundreds of databases that each live for a second, on a computer that does not crash.
SHORT_LIVED = ("autovacuum=off", "wal_level=minimal", "max_wal_senders=0", "full_page_writes=off")


def binaries():
    on_path = shutil.which("initdb")
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return Path(on_path or found[-1]).resolve().parent if on_path or found else None


class Cluster:
    """A server that listens only on a socket in its own folder, and asks for a password."""

    def __init__(self, folder, settings=()):
        self._settings = settings
        self.folder, self._names, self._server = folder, itertools.count(), None
        # PostgreSQL refuses to run as root.
        self._as = {"cwd": folder} | ({"user": "nobody"} if os.geteuid() == 0 else {})
        (folder / "password").write_text(PASSWORD)
        if "user" in self._as:
            shutil.chown(folder, "nobody")
        options = "-D data -U station -A password --pwfile password -E UTF8 --no-locale --no-sync"
        command = [binaries() / "initdb", *options.split()]
        if not (folder / "data").exists():
            subprocess.run(command, check=True, capture_output=True, **self._as)

    def url(self, name):
        return f"postgresql://station:{PASSWORD}@/{name}?host={self.folder}"

    def _connect(self):
        import psycopg

        try:
            return psycopg.connect(self.url("postgres"), autocommit=True)
        except psycopg.OperationalError:
            assert self._server.poll() is None, (self.folder / "log").read_text()
            return None

    def start(self):
        settings = ["listen_addresses=", f"unix_socket_directories={self.folder}", "fsync=off"]
        settings += self._settings
        command = [binaries() / "postgres", "-D", "data", *(f"--{s}" for s in settings)]
        with (self.folder / "log").open("a") as log:
            self._server = subprocess.Popen(command, stdout=log, stderr=log, **self._as)
        wait_for(self._connect).close()

    def crash(self):
        """Stop at once, with no checkpoint, so that the next start must recover."""
        self._server.send_signal(signal.SIGQUIT)
        self._server.wait()

    def create(self, template=None):
        """Return the URL of a new database, which is empty or a copy of another."""
        name = f"line_{next(self._names)}"
        with self._connect() as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template or 'template1'}")
        return self.url(name)

    def drop(self, url):
        with self._connect() as connection:
            connection.execute(f"DROP DATABASE {urlsplit(url).path[1:]} WITH (FORCE)")


@contextmanager
def running_cluster(settings=()):
    if os.name != "posix" or not binaries():
        pytest.skip("PostgreSQL's initdb was not found: install Debian's `postgresql`")
    pytest.importorskip("psycopg", reason="the `postgres` extra is not installed")
    # Not under pytest's folder, which only its owner may enter and is too long for a socket.
    with tempfile.TemporaryDirectory(prefix="station-pg-") as folder:
        cluster = Cluster(Path(folder), settings)
        cluster.start()
        try:
            yield cluster
        finally:
            cluster.crash()


@pytest.fixture(scope="session")
def cluster():
    """One for each test process, so a test may stop it. It must start it again."""
    with running_cluster(SHORT_LIVED) as running:
        yield running


@pytest.fixture
def engine(request):
    return getattr(request, "param", "sqlite")


@pytest.fixture
def new_database(engine, request, tmp_path):
    """A function that returns the target of another empty database on the test's engine."""
    if engine != "postgresql":
        names = itertools.count()
        yield lambda: str(tmp_path / f"other-{next(names)}.db")
        return
    cluster, made = request.getfixturevalue("cluster"), []

    def create(template=None):
        made.append(cluster.create(template))
        return made[-1]

    yield create
    # Dropped at once, a database is never written to the disk.
    for url in made:
        cluster.drop(url)


def pytest_generate_tests(metafunc):
    """Choose a test's engines. `@pytest.mark.engines(...)` overrides what its folder says."""
    name = metafunc.definition.path.relative_to(Path(__file__).parent).as_posix()
    marker = metafunc.definition.get_closest_marker("engines")
    if "engine" in metafunc.fixturenames and (marker or name.startswith(ON_BOTH)):
        metafunc.parametrize("engine", marker.args if marker else ENGINES, indirect=True)


def pytest_configure(config):
    config.addinivalue_line("markers", "engines(*names): the database engines to run on")
