"""A pytest plugin: do once what every command in a test would otherwise do again.

The tests that start `station` as a process of its own run without any of this.
"""

import gc
import shutil
from functools import cache

import pytest
import typer.testing
from sqlalchemy.engine.default import DefaultDialect
from sqlalchemy.util import LRUCache

from station.db import database as databases
from station.db.database import Database
from station.parallel import start_early

# These make their databases by the migrations themselves.
OWN_DATABASES = "db"
# A test process holds millions of objects, and a full collection takes a good part of a second.
GC_THRESHOLDS = (50_000, 10, 30)
MOST_STATEMENTS = 3000
# A process has one fork server, with the imports of whoever starts it first.
FORKED = (
    "station.server.uploads.preload",
    "station.operations.archive",
    "sqlalchemy.dialects.postgresql",
    "psycopg",
    "tests.archive.test_failures",
    "tests.ingest.test_crashes",
)


@pytest.fixture(scope="session", autouse=True)
def done_once():
    start_early(*FORKED)
    gc.set_threshold(*GC_THRESHOLDS)
    gc.freeze()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(typer.testing, "_get_command", cache(typer.testing._get_command))
        _share_compiled_sql(patch)
        _scan_for_components_once(patch)
        yield


def _share_compiled_sql(patch):
    """Each command makes its own engine. SQLAlchemy keeps compiled SQL by engine and dialect."""
    make_engine, compiled = databases.make_engine, LRUCache(MOST_STATEMENTS)

    def sharing(*arguments):
        engine = make_engine(*arguments)
        engine.update_execution_options(compiled_cache=compiled)
        return engine

    patch.setattr(databases, "make_engine", sharing)
    patch.setattr(DefaultDialect, "__eq__", lambda one, other: type(one) is type(other))
    patch.setattr(DefaultDialect, "__hash__", lambda one: hash(type(one)))


def _scan_for_components_once(patch):
    """For each page under test, Streamlit would read every installed package's metadata."""
    from streamlit.components.v2 import manifest_scanner

    scan = cache(manifest_scanner.scan_component_manifests)
    patch.setattr(manifest_scanner, "scan_component_manifests", scan)


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    path = tmp_path_factory.mktemp("empty") / "station.db"
    with Database.open(str(path), "create"):
        return path


@pytest.fixture(autouse=True)
def new_files_are_copies(request, empty_database):
    migrate = Database.upgrade

    def upgrade(database):
        path = database.path
        if path and path.parent.is_dir() and not path.exists():
            shutil.copy(empty_database, path)
            return None
        return migrate(database)

    with pytest.MonkeyPatch.context() as patch:
        if request.path.parent.name != OWN_DATABASES:
            patch.setattr(Database, "upgrade", upgrade)
        yield


@pytest.fixture(scope="session")
def empty_on_postgresql(cluster):
    with Database.open(cluster.create(), "create") as database:
        return database.engine.url.database


@pytest.fixture
def template(request, engine):
    """The PostgreSQL database that a test's own is a copy of, if it is not to be bare."""
    if engine == "postgresql" and request.path.parent.name != OWN_DATABASES:
        return request.getfixturevalue("empty_on_postgresql")
    return None
