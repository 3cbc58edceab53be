"""`station dashboard --login`, against a provider of this test's own on loopback."""

import base64
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest

from tests.server.doorway import HTML
from tests.service import PASSWORD, free_port, signed_in

pytest.importorskip("authlib", reason="Authlib is not installed")


@pytest.fixture
def provider():
    """Logs in whoever `provider.claims` describes, without asking."""
    from joserfc import jwt
    from joserfc.jwk import ECKey

    key, asked = ECKey.generate_key("P-256", auto_kid=True), {}

    class Handler(BaseHTTPRequestHandler):
        def answer(self, document, status=200, **headers):
            self.send_response(status)
            for name, value in {"Content-Type": "application/json", **headers}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(json.dumps(document).encode())

        def do_GET(self):
            address = urlsplit(self.path)
            if address.path == "/authorize":
                asked.update(parse_qsl(address.query))
                back = urlencode({"code": "1", "state": asked["state"]})
                return self.answer({}, 302, Location=f"{asked['redirect_uri']}?{back}")
            if address.path == "/keys":
                return self.answer({"keys": [key.as_dict(private=False)]})
            return self.answer(
                {
                    "issuer": server.url,
                    "authorization_endpoint": f"{server.url}/authorize",
                    "token_endpoint": f"{server.url}/token",
                    "jwks_uri": f"{server.url}/keys",
                    "id_token_signing_alg_values_supported": ["ES256"],
                }
            )

        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            now = int(time.time())
            claims = {"iss": server.url, "sub": "1", "aud": "station", "iat": now, "exp": now + 600}
            claims |= {"nonce": asked["nonce"], **server.claims}
            token = jwt.encode({"alg": "ES256", "kid": key.kid}, claims, key)
            self.answer({"access_token": "a", "token_type": "Bearer", "id_token": token})

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


def test_only_an_allowed_login_reaches_any_path_and_a_password_comes_on_top(
    station, serve, provider, monkeypatch
):
    port = free_port()
    Path(".streamlit").mkdir()
    Path(".streamlit/secrets.toml").write_text(
        f'[auth]\nredirect_uri = "http://127.0.0.1:{port}/oauth2callback"\n'
        f'cookie_secret = "{"s" * 40}"\nclient_id = "station"\nclient_secret = "s"\n'
        f'server_metadata_url = "{provider.url}/metadata"\n'
    )
    monkeypatch.setenv("STATION_DASHBOARD_PASSWORD", PASSWORD)
    served = serve("--login", "--allow", "@plant.example", command="dashboard", port=port)

    def logged_in(**claims):
        provider.claims, client = claims, served.client()
        return client, client.post("/sign-in", headers=HTML, follow_redirects=True)

    for claims in (
        {"email": "qa-1@notplant.example"},
        {"email": "qa-1@plant.example", "email_verified": False},
        {},
    ):
        client, page = logged_in(**claims)
        assert "may not see" in page.text
        assert client.post("/sign-in", data={"password": PASSWORD}).status_code == 403
        assert client.get("/media/a.csv").status_code == 401

    client, page = logged_in(email="qa-1@Plant.example")
    assert "Password" in page.text and client.get("/media/a.csv").status_code == 401
    assert signed_in(client, "").get("/media/a.csv").status_code == 404

    claims = {"is_logged_in": True, "email": "qa-1@plant.example", "origin": served.url}
    unsigned = {"_streamlit_user": base64.urlsafe_b64encode(json.dumps(claims).encode()).decode()}
    assert served.client(cookies=dict(client.cookies) | unsigned).get("/").status_code == 401

    client.post("/sign-out")
    assert "_streamlit_user" not in client.cookies
    assert client.get("/media/a.csv").status_code == 401
    served.process.stop()
    assert not Path("station.db").exists()
