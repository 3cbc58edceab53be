"""Who gets in, for every route and role."""

import re
from pathlib import Path

import pytest
from fastapi import APIRouter
from starlette.websockets import WebSocketDisconnect

from station.actor import Role, current_actor
from station.server import app
from station.server.gate import needs
from station.server.table import route_table
from tests.server.doorway import opens, with_pages
from tests.service import Service, bearer, new_token, new_user, signed_in

ROLES = ("viewer", "operator", "engineer", "admin")
# The least role by the manual, whatever the routes declare. The first pattern that fits counts.
POLICY = (
    (r"\w+ /api/v1/(user|token|subscription)", "admin"),
    (r"GET ", "viewer"),
    (r"(POST|PUT) /api/v1/(tests|benches/(heartbeat|briefing|scan|scan-cancel|turn))$", "operator"),
    (r"", "engineer"),
)


def test_every_route_lets_in_its_role_and_those_above_and_nobody_else(station):
    with with_pages() as service:
        revoked = new_token("admin", "gone")
        station("token", "revoke", "gone")
        strangers = {
            "no token": service.client(),
            "a wrong token": service.client("station_" + "x" * 43),
            "a revoked token": service.client(revoked),
            "a browser's sign-in": signed_in(service.client(), new_user("admin")),
        }
        strangers["a sign-in as a token"] = service.client(
            strangers["a browser's sign-in"].cookies["station_sign_in"]
        )
        clients = strangers | {role: service.as_role(role) for role in ROLES}
        rules = route_table(service.app)
        documented = clients["viewer"].get("/api/v1/openapi.json").json()["paths"]
        assert {*documented, "/metrics", "/api/v1/openapi.json"} == {rule.path for rule in rules}
        for rule in rules:
            route = f"{rule.method} {rule.path}"
            least = next(role for pattern, role in POLICY if re.match(pattern, route))
            for who, client in clients.items():
                answer = client.request(rule.method, re.sub(r"\{.*?\}", "1", rule.path))
                if who in strangers:
                    assert answer.status_code == 401, (route, who)
                    assert answer.headers["www-authenticate"].startswith("Bearer")
                elif ROLES.index(who) < ROLES.index(least):
                    assert answer.status_code == 403, (route, who)
                else:
                    assert answer.status_code in (200, 204, 400, 404, 422), (route, who)
                if answer.status_code >= 400:
                    assert answer.headers["content-type"] == "application/problem+json"
                    assert answer.json()["status"] == answer.status_code


def test_a_route_without_a_role_keeps_the_service_from_starting(station, monkeypatch):
    router = APIRouter()
    router.get("/forgotten")(lambda: 1)
    monkeypatch.setattr(app, "ROUTERS", [router])
    with pytest.raises(TypeError, match="/api/v1/forgotten"):
        Service()


def test_the_api_needs_a_token_even_where_the_pages_are_open(station):
    with with_pages() as service:
        client = service.client()
        assert opens(client)
        for path in ("/api/v1/results", "/api/v1/nothing", "/api/v2/results", "/metrics"):
            assert client.get(path).status_code == 401
        assert client.get("/healthz").json() == {"status": "up"}
        with pytest.raises(WebSocketDisconnect), client.websocket_connect("/api/v1/results"):
            pass


@pytest.mark.engines("sqlite", "postgresql")
def test_a_token_that_one_instance_revokes_stops_at_once_on_another(station):
    with Service() as one, Service() as other:
        admin = one.as_role("admin", "it")
        token = admin.post("/api/v1/tokens", json={"name": "mes", "role": "viewer"}).json()["token"]
        assert other.client(token).get("/api/v1/lots").status_code == 200
        assert admin.post("/api/v1/token-revoke", json={"name": "MES"}).json()["revoked_at"]
        assert other.client(token).get("/api/v1/lots").status_code == 401


@pytest.mark.parametrize("form", ["{}", "Basic {}", "Bearer", "Bearer {}x", "Bearer \xff"])
def test_only_the_bearer_header_carries_a_token(service, form):
    token = new_token("admin")
    header = {b"Authorization": form.format(token).encode("latin-1")}
    assert service.client().get(f"/metrics?token={token}", headers=header).status_code == 401
    assert service.client().get("/metrics", headers=bearer(token)).status_code == 200


@pytest.fixture
def probed(station, monkeypatch):
    router = APIRouter(dependencies=[needs(Role.VIEWER)])

    @router.get("/who")
    def who():
        return current_actor().name

    @router.get("/bug")
    def bug():
        raise OSError("/srv/secret")

    monkeypatch.setattr(app, "ROUTERS", [router])
    with Service() as service:
        yield service.as_role("viewer", "mes")


def test_a_route_runs_as_the_account(probed):
    assert probed.get("/api/v1/who").json() == "mes"


@pytest.mark.parametrize(
    ("method", "path", "status"), [("GET", "bug", 500), ("PUT", "who", 405), ("GET", "no", 404)]
)
def test_every_error_is_a_problem_document_that_names_no_path(probed, method, path, status):
    answer = probed.request(method, f"/api/v1/{path}")
    assert answer.headers["content-type"] == "application/problem+json"
    assert answer.json()["status"] == answer.status_code == status
    assert "secret" not in answer.text


def test_while_the_database_is_away_it_says_down_and_503_and_then_recovers(station):
    with with_pages() as service:
        client = service.as_role("viewer")
        assert client.get("/api/v1/lots").status_code == 200
        Path("station.db").rename("away.db")
        answers = [client.get(path) for path in ("/healthz", "/api/v1/lots", "/media/a.csv")]
        answers.append(client.get("/live", headers={"Accept": "text/html"}))
        assert [answer.status_code for answer in answers] == [503] * 4
        assert answers[0].json() == {"status": "down"}
        assert answers[1].headers["retry-after"] == answers[3].headers["refresh"] == "5"
        assert not any("station.db" in answer.text for answer in answers)
        Path("away.db").rename("station.db")
        assert client.get("/api/v1/lots").status_code == client.get("/healthz").status_code == 200
