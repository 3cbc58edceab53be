"""What a browser sends for another site's page, and what a proxy is believed about."""

import pytest
from starlette.websockets import WebSocketDisconnect

from station.web.doors import ViewersDoor
from station.web.settings import Settings
from tests.server.doorway import STREAM, opens, with_pages
from tests.service import PASSWORD, new_user, signed_in

FOREIGN = (
    {"Origin": "http://a.example"},
    {"Origin": "http://localhost:8888"},
    {"Origin": "http://localhost.a.example"},
    {"Origin": "null"},
    {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"},
    {"Sec-Fetch-Site": "same-site", "Origin": "https://localhost"},
)


@pytest.mark.parametrize("accounts", [False, True])
def test_another_site_can_neither_act_nor_read(station, accounts):
    with with_pages() as service:
        client = service.client()
        if accounts:
            signed_in(client, new_user("admin"))
        for headers in FOREIGN:
            for method, path in (
                ("POST", "/sign-in"),
                ("POST", "/sign-out"),
                ("PUT", "/_stcore/upload_file/a/b"),
                ("OPTIONS", "/_stcore/upload_file/a/b"),
                ("GET", "/media/a.csv"),
            ):
                assert client.request(method, path, headers=headers).status_code == 403
            with (
                pytest.raises(WebSocketDisconnect),
                client.websocket_connect(STREAM, headers=dict(headers)),
            ):
                pass
        own = {"Origin": "http://localhost"}
        assert client.put("/_stcore/upload_file/a/b", headers=own).text == "page"
        link = client.get(
            "/", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}
        )
        assert link.text == "page" and link.headers["x-frame-options"] == "SAMEORIGIN"
        assert client.get("/auth/logout").status_code == 405


@pytest.mark.parametrize("door", [None, ViewersDoor(Settings(""))])
def test_open_pages_answer_only_to_a_loopback_name(station, door):
    with with_pages(door) as service:
        client = service.client()
        for host in ("localhost:8501", "127.0.0.1", "[::1]:8501"):
            assert opens(client, "/media/a.csv", Host=host)
        for host in ("a.example:8501", "localhost.a.example", "127.0.0.1.a.example", ""):
            assert not opens(client, "/media/a.csv", Host=host, Origin=f"http://{host}")
            assert not opens(client, "/media/a.csv", Host=host)
        # Behind a proxy, strangers would be engineers. The dashboard only reads.
        assert opens(client, **{"X-Forwarded-For": "192.0.2.1"}) == bool(door)


def test_a_public_dashboard_answers_to_any_name(station):
    with with_pages(ViewersDoor(Settings("", public=True))) as service:
        assert opens(service.client(), Host="plant.example")


@pytest.mark.parametrize(("peer", "believed"), [("192.0.2.7", True), ("127.0.0.1", False)])
def test_only_a_stated_proxy_is_believed(station, caplog, peer, believed):
    caplog.set_level("INFO", "station.requests")
    said = {
        "X-Forwarded-For": "203.0.113.1, 198.51.100.9",
        "X-Forwarded-Proto": "https",
        "X-Forwarded-Host": "plant.example",
    }
    with with_pages(proxies=("192.0.2.0/24",)) as service:
        form = {"name": new_user("viewer"), "password": PASSWORD}
        answer = service.client(client=(peer, 1)).post("/sign-in", data=form, headers=said)
        assert ("Secure" in answer.headers["set-cookie"]) == believed
        assert f"client={'198.51.100.9' if believed else peer} " in caplog.text
        for origin, ours in (("https://plant.example", believed), ("http://plant.example", False)):
            headers = said | {"Origin": origin}
            answer = service.client(client=(peer, 1)).post("/sign-in", data=form, headers=headers)
            assert answer.status_code == (303 if ours else 403)
