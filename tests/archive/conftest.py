import os
import shutil
from pathlib import Path
from uuid import uuid4

import pytest

from station.db.archive import fetching, moving
from tests import s3
from tests.boards import save_board
from tests.factory import RECIPE, prepare
from tests.records import target

LIMITS = 'limits = [{ metric = "impedance", min = "70 ohm", max = "110 ohm" }, '


@pytest.fixture(scope="session")
def s3_server():
    with s3.S3Server() as server:
        yield server


@pytest.fixture(autouse=True)
def small_packs(monkeypatch):
    monkeypatch.setattr(moving, "PACK_FILES", 2)
    monkeypatch.setattr(fetching, "_resting", {})
    monkeypatch.setattr(fetching, "REST_TIMES", 0)
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def bucket(s3_server, monkeypatch):
    for name, value in s3.environment(s3_server.port).items():
        monkeypatch.setenv(name, value)
    yield s3.make_bucket(s3_server.port, uuid4().hex)
    s3_server.fault = lambda method: None


@pytest.fixture(params=["folder", "bucket"])
def place(request):
    return request.getfixturevalue("bucket") if request.param == "bucket" else "archive"


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    return tmp_path_factory.mktemp("archive") / "plant"


@pytest.fixture
def plant(station, made, engine):
    """Lot A has four boards from 2020, and lot B one from 2024. Return the files' bytes by name."""
    if not made.exists():
        with pytest.MonkeyPatch.context() as patch:
            patch.delenv("STATION_DB", raising=False)
            prepare(station, RECIPE.replace("limits = [", LIMITS))
            for lot, count, year in (("A", 4, 2020), ("B", 1, 2024)):
                for serial in range(count):
                    save_board(f"in/{lot}/{lot}{serial}_L3.s4p", points=400)
                station("ingest", f"in/{lot}", "--recipe", "board", "--tested-at", f"{year}-03-04")
        shutil.copytree(".", made)
    shutil.copytree(made, ".", dirs_exist_ok=True)
    if engine == "postgresql":
        station("db", "copy", target(), "--db", "station.db")
    return {path.name: path.read_bytes() for path in Path("in").rglob("*.s4p")}
