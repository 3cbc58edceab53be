import json
import os
import time
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from station.cli.main import app

pytest_plugins = ["tests.processes", "tests.postgres", "tests.service", "tests.quick"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of real measurements, which is not part of the project."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real measurements are not in ../shared/data")
    return SHARED_DATA


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """In CI everything is installed, so a skip there is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"No test may skip in CI: {report.longrepr}"
    return report


class Station:
    """The `station` command, run in this process."""

    def __call__(self, *arguments, status=0, stdin=None):
        words = [str(argument) for argument in arguments]
        result = CliRunner().invoke(app, words, input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def json(self, *arguments, status=0):
        return json.loads(self(*arguments, "--json", status=status).stdout)

    def refusal(self, *arguments):
        """Run a command that must be refused, and return its one line."""
        [line] = self(*arguments, status=1).stderr.splitlines()
        return line

    def misuse(self, *arguments):
        """Run a command with a wrong value. The status alone would also fit a renamed option."""
        result = self(*arguments, status=2)
        assert "Invalid value" in result.stderr
        assert result.stdout == ""


@pytest.fixture
def station(tmp_path, monkeypatch, engine, new_database, template):
    """Run commands in an empty folder. The database is its `station.db`, or one on PostgreSQL."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("STATION_DB", raising=False)
    monkeypatch.delenv("STATION_SMTP_HOST", raising=False)
    if engine == "postgresql":
        monkeypatch.setenv("STATION_DB", new_database(template))
    return Station()


@pytest.fixture(scope="session")
def demo(tmp_path_factory, worker_id):
    """The demo's folder, made once for all processes. Its `simulated.db` is only to be read."""
    root = tmp_path_factory.getbasetemp()
    root = root if worker_id == "master" else root.parent
    folder, done = root / "demo", root / "demo.done"
    try:
        (root / "demo.started").touch(exist_ok=False)
    except FileExistsError:
        while not done.exists():
            time.sleep(0.2)
    else:
        try:
            (root / "demo.out").write_text(Station()("demo", "--folder", folder).output, "utf-8")
        finally:
            done.touch()
    assert (root / "demo.out").exists(), "the demo failed in another test process"
    return folder
