"""A pytest plugin: do once what every command in a test would otherwise do again."""

import gc
import shutil
from functools import cache

import pytest
import typer.testing

from station.cli.main import NEW_OBJECTS
from station.db.database import Database

# These make their databases by the migrations themselves.
OWN_DATABASES = "db"


@pytest.fixture(scope="session", autouse=True)
def commands_built_once():
    gc.set_threshold(NEW_OBJECTS)
    gc.freeze()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(typer.testing, "_get_command", cache(typer.testing._get_command))
        yield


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
