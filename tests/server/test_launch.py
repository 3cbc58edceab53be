"""`station serve` as a process."""

import http.client
import shutil
import socket
import ssl
import subprocess
from pathlib import Path

import pytest
from streamlit.web.server.starlette import starlette_routes
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tests.processes import DEADLINE_S
from tests.service import PASSWORD, free_port, new_token, new_user, signed_in

ROLES = ("viewer", "operator", "engineer", "admin")


@pytest.fixture
def served(monkeypatch):
    """What the command would have served, had it listened."""
    calls = []
    monkeypatch.setattr("station.server.launch.run_service", lambda s, _: calls.append(s))
    monkeypatch.setattr("station.server.launch.check_port", lambda host, port: None)
    return calls


@pytest.mark.parametrize("where", ["--host 0.0.0.0", "--host plant.example", "--proxy 127.0.0.1"])
def test_beyond_loopback_it_starts_only_with_an_account_in_use(station, served, where):
    assert "station user add" in station.refusal("serve", *where.split())
    assert not Path("station.db").exists()
    new_token("viewer", "mes")
    said = station("serve", *where.split()).stderr
    assert "Nobody can sign in" in said and ("unencrypted" in said) == ("--host" in where)
    station("token", "revoke", "mes")
    assert "no accounts" in station.refusal("serve", *where.split())
    assert len(served) == 1


def test_it_makes_a_missing_database_and_waits_for_a_server_that_is_down(station, served):
    assert station("serve").stderr == ""
    assert station.json("lots") == []
    down = f"postgresql://me:hidden@127.0.0.1:{free_port()}/plant"
    said = station("serve", "--db", down).stderr
    assert "503" in said and "hidden" not in said
    assert "folder" in station.refusal("serve", "--db", "no/such.db")
    assert len(served) == 2


def test_bad_settings_are_one_line(station, served):
    Path("junk.pem").write_text("junk")
    assert "PEM" in station.refusal("serve", "--tls-cert", "junk.pem")
    assert "no.key" in station.refusal("serve", "--tls-cert", "junk.pem", "--tls-key", "no.key")
    station.misuse("serve", "--tls-key", "junk.pem")
    station.misuse("serve", "--proxy", "*")
    assert not served


def socket_opens(served, client):
    cookies = "; ".join(f"{name}={value}" for name, value in client.cookies.items())
    address = f"ws://127.0.0.1:{served.port}/_stcore/stream"
    try:
        with connect(address, additional_headers={"Cookie": cookies}, proxy=None):
            return True
    except InvalidStatus as refusal:
        assert refusal.response.status_code == 403
        return False


def status_before_the_end(served, token, header, start):
    """Send the start of a body, never the rest, and return the answer's status."""
    with socket.create_connection(("127.0.0.1", served.port), DEADLINE_S) as connection:
        connection.sendall(
            "POST /api/v1/recipes HTTP/1.1\r\nHost: localhost\r\n"
            f"Authorization: Bearer {token}\r\n{header}\r\n"
            "Content-Type: multipart/form-data; boundary=b\r\n\r\n".encode()
            + start
        )
        answer = http.client.HTTPResponse(connection)
        answer.begin()
        assert answer.headers["content-type"] == "application/problem+json"
        return answer.status


def test_the_real_service_from_start_to_sigterm(station, serve):
    served = serve("--max-body-mb", 1, "--jobs", 1)
    assert "Streamlit" in served.client().get("/").text

    # Every route of Streamlit's, by its own list.
    paths = [v for k, v in vars(starlette_routes).items() if "ROUTE_" in k and isinstance(v, str)]
    paths = {"/", "/lot", "/static/a.js", "/auth/login", *(f"/{path}" for path in paths)}
    assert any(path.startswith("/media/") for path in paths)
    token = new_token("admin", "it team")
    people = {role: signed_in(served.client(), new_user(role)) for role in ROLES}
    revoked = signed_in(served.client(), new_user("admin", "gone"))
    station("user", "revoke", "gone")
    for stranger in (served.client(), served.client(token), revoked):
        for method in ("GET", "PUT"):
            assert {stranger.request(method, path).status_code for path in paths} == {401}
        assert not socket_opens(served, stranger)
    for role, person in people.items():
        assert person.get("/lot").status_code == 200
        assert person.get("/media/a.csv").status_code == 404
        assert socket_opens(served, person)
        refused = "viewer may not" in person.put("/_stcore/upload_file/session-id/b").text
        assert refused == (role == "viewer")

    part = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n'
    chunk = part + b"x" * 2**20
    assert status_before_the_end(served, token, f"Content-Length: {2**20 + 1}", b"") == 413
    start = b"%x\r\n%s\r\n" % (len(chunk), chunk)
    assert status_before_the_end(served, token, "Transfer-Encoding: chunked", start) == 413
    low = new_token("viewer")
    assert status_before_the_end(served, low, "Content-Length: 100", b"") == 403
    assert served.client().post("/sign-in", content=b"x" * 20_000).status_code == 413

    served.client(token).get(f"/api/v1/%0A%1B[2J/{token}?password=hidden")
    served.client().post("/sign-in", data={"name": "hidden", "password": "hidden"})
    log = served.process.stop()
    for secret in (token, PASSWORD, "hidden", "session-id", "\x1b", *revoked.cookies.values()):
        assert secret not in log
    [line] = [line for line in log.splitlines() if "2J" in line]
    assert 'account="it team" method=GET path=/api/v1/%0A%1B%5B2J/station_... status=404' in line
    assert log.count("path=/_stcore/stream status=101") == len(ROLES)
    assert log.count("status=413") == 3 and "ERROR" not in log


def test_with_a_certificate_it_speaks_tls_and_its_cookie_is_secure(station, serve):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not on PATH")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 "
        "-subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout a.key -out a.pem"
    )
    subprocess.run(command.split(), check=True, capture_output=True)
    form = {"name": new_user("viewer"), "password": PASSWORD}
    served = serve("--tls-cert", "a.pem", "--tls-key", "a.key", "--jobs", 1)
    address = served.url.replace("http", "https")
    client = served.client(base_url=address, verify=ssl.create_default_context(cafile="a.pem"))
    assert "Secure" in client.post("/sign-in", data=form).headers["set-cookie"]
    client.close()
    assert address in served.process.stop()
