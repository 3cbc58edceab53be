import sqlite3
from contextlib import closing

import pytest

from station.operations.accounts.admitting import sign_in, token_actor
from station.operations.inputs import database_target
from tests.service import PASSWORD


@pytest.mark.engines("sqlite", "postgresql")
def test_accounts_are_added_changed_listed_and_revoked_on_the_audit_trail(station):
    db = database_target(None)
    token = station("token", "add", "bench-1", "--role", "operator").stdout.strip()
    station("user", "add", "qa-1", "--role", "viewer", stdin=f"\ufeff{PASSWORD}\r\n")
    assert token_actor(db, token).role == "operator"
    assert sign_in(db, "qa-1", PASSWORD.replace("ü", "u\u0308")).actor.role == "viewer"
    station("user", "role", "qa-1", "engineer")
    station("user", "password", "qa-1", stdin="another password")
    assert sign_in(db, "qa-1", PASSWORD) is None
    assert sign_in(db, "qa-1", "another password").actor.role == "engineer"
    station("token", "revoke", "bench-1")
    assert station.json("token", "list") == []
    assert "bench-1" in station("token", "list", "--all").stdout
    assert [user["name"] for user in station.json("user", "list")] == ["qa-1"]
    assert sorted(entry["action"] for entry in station.json("log")) == [
        *("token-add", "token-revoke", "user-add", "user-password", "user-role")
    ]


def test_no_secret_is_stored(station):
    token = station.json("token", "add", "mes", "--role", "viewer")["token"]
    station("user", "add", "qa-1", "--role", "viewer", stdin=PASSWORD)
    cookie = sign_in("station.db", "qa-1", PASSWORD).secret
    with closing(sqlite3.connect("station.db")) as database:
        everything = "\n".join(database.iterdump())
    assert "$argon2id$" in everything
    assert not any(secret in everything for secret in (token[8:], PASSWORD, cookie))


def test_what_cannot_be_done_is_one_line(station):
    station("token", "add", "mes", "--role", "viewer")
    assert "already a token mes" in station.refusal("token", "add", "MES", "--role", "admin")
    assert "no user mes" in station.refusal("user", "revoke", "mes")
    assert "control character" in station.refusal("token", "add", "a\nb", "--role", "viewer")
    station.misuse("token", "add", "a", "--role", "boss")
    for given, why in (("", "is needed"), ("short", "8 to"), (b"\xff" * 9, "UTF-8")):
        assert why in station("user", "add", "a", "--role", "admin", stdin=given, status=1).stderr
    assert station.json("user", "list") == []


def test_an_admin_manages_users_over_http_under_their_own_name(station, service):
    admin, user = service.as_role("admin", "it"), {"name": "qa/1", "password": PASSWORD}
    wrong = admin.post("/api/v1/users", json=user | {"role": "boss"})
    assert wrong.status_code == 422 and "horse" not in wrong.text
    assert admin.post("/api/v1/users", json=user | {"role": "viewer"}).status_code == 200
    admin.post("/api/v1/user-change", json={"name": "qa/1", "role": "operator"})
    assert sign_in(service.db, "qa/1", PASSWORD).actor.role == "operator"
    assert admin.get("/api/v1/users").json()["items"] == station.json("user", "list")
    admin.post("/api/v1/user-revoke", json={"name": "qa/1"})
    assert admin.post("/api/v1/user-revoke", json={"name": "qa/1"}).status_code == 404
    deeds = [entry for entry in station.json("log") if entry["action"].startswith("user")]
    assert [entry["actor"] for entry in deeds] == ["it"] * 3
