"""An operation that changes something refuses too low a role by itself, whoever calls it."""

import ast
import inspect
from importlib import import_module
from pathlib import Path
from unittest.mock import Mock

import pytest

import station.operations
from station import actor
from station.actor import Actor, Role, acting_as, current_actor
from station.errors import ForbiddenError

ROOT = Path(station.operations.__file__).parent
# These write before there is an account, or on the service's own behalf.
WITHOUT_ROLE = {
    "accounts.admitting.prepare_service",
    "accounts.admitting.sign_in",
    "accounts.admitting.sign_out",
    "benches.uploading.summarize_lots",
    "events.running.sending_events",
}
# By the manual. The first start that fits counts.
LEAST_ROLES = (
    (("accounts.", "archive.", "database.", "plant.", "events."), Role.ADMIN),
    (("benches.heartbeats.forget_bench",), Role.ENGINEER),
    (("ingest.ingest_files", "ingest.watch_folder", "lut_checks.", "benches."), Role.OPERATOR),
    (("",), Role.ENGINEER),
)


def writes(call):
    name = ast.unparse(call.func)
    if name == "Database.open":
        return any(ast.unparse(mode) not in ("'read'",) for mode in call.args[1:] + call.keywords)
    if name == "Database":
        return "read_only=True" not in ast.unparse(call)
    return name.endswith((".writing", ".upgrade"))


def writers(sources):
    """Name the public functions that write, also through others, and say which call `require`."""
    calls = {
        f"{module}.{node.name}": [call for call in ast.walk(node) if isinstance(call, ast.Call)]
        for module, source in sources.items()
        for node in ast.parse(source).body
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef)
    }
    called = {name: {ast.unparse(call.func) for call in calls[name]} for name in calls}
    found = {name for name in calls if any(map(writes, calls[name]))}
    asking = {name for name in calls if called[name] & {"require", "require_right_to_ingest"}}
    for _ in range(5):
        bare = {name.rpartition(".")[2] for name in found - asking}
        found |= {name for name in calls if called[name] & bare}
    return {name: name in asking for name in found if "._" not in name}


WRITERS = writers(
    {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text(encoding="utf-8")
        for path in ROOT.rglob("*.py")
    }
)


def test_no_operation_writes_without_asking_for_a_role():
    assert {name for name, requires in WRITERS.items() if not requires} == WITHOUT_ROLE


def test_a_forgotten_role_would_be_found():
    source = "def _store(db): Database.open(db, 'write')\ndef add(db): _store(db)"
    assert writers({"new": source}) == {"new.add": False}


@pytest.mark.parametrize("name", sorted(name for name in WRITERS if name not in WITHOUT_ROLE))
def test_the_role_below_is_refused_before_anything_is_looked_at(name):
    least = next(role for starts, role in LEAST_ROLES if name.startswith(starts))
    module, _, function = f"station.operations.{name}".rpartition(".")
    operation = getattr(import_module(module), function)
    below = list(Role)[list(Role).index(least) - 1]
    nothing = dict.fromkeys(inspect.signature(operation).parameters, Mock())
    with (
        acting_as(Actor("qa-1", "test", below)),
        pytest.raises(ForbiddenError, match=f"needs the role {least},"),
    ):
        result = operation(**nothing)
        result.__enter__()


def test_a_serving_process_has_no_rights_of_its_own(monkeypatch):
    monkeypatch.setattr(actor, "_serving", False)
    assert current_actor().role is Role.ADMIN
    actor.serve_others()
    with pytest.raises(ForbiddenError):
        actor.require(Role.VIEWER)
