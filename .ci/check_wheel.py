"""Use an installed station as a new user would. Run it with the Python of a clean environment."""

import os
import socket
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import httpx
from streamlit import config
from streamlit.testing.v1 import AppTest

import station
from station.bundled import bundled

assert Path(sys.prefix) in Path(station.__file__).parents, "this is the checkout, not an install"
assert files("station").joinpath("py.typed").is_file()

KR4 = "ieee-802.3bj-kr4"
command = str(Path(sys.executable).with_name("station"))
os.environ["STATION_DB"] = str(Path("station-demo/simulated.db").resolve())
for arguments in (["demo"], ["db", "check"], ["report", "SIM-07"], ["spec", "show", KR4]):
    subprocess.run([command, *arguments], check=True, stdout=subprocess.DEVNULL)

with socket.create_server(("127.0.0.1", 0)) as spare:
    port = spare.getsockname()[1]
token = subprocess.check_output([command, "token", "add", "check", "--role", "viewer"], text=True)
service = subprocess.Popen([command, "serve", "--port", str(port)], stdout=subprocess.PIPE)
try:
    assert any(b"The service is at" in line for line in service.stdout)
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client:
        assert client.get("/").status_code == 401
        client.headers["Authorization"] = f"Bearer {token.strip()}"
        for path in ("/healthz", "/sign-in", "/metrics", "/api/v1/openapi.json", "/api/v1/lots"):
            client.get(path).raise_for_status()
finally:
    service.terminate()
assert service.wait() == 0

config.set_option("server.address", "127.0.0.1")
pages = sorted((bundled("dashboard") / "views").glob("*.py"))
in_checkout = (Path(__file__).parents[1] / "dashboard" / "views").glob("*.py")
assert [page.name for page in pages] == sorted(page.name for page in in_checkout)
for page in pages:
    app = AppTest.from_file(bundled("dashboard") / "app.py", default_timeout=120)
    app.switch_page(f"views/{page.name}").run()
    assert not app.exception, app.exception
    shown = " ".join(element.proto.body for element in app.get("html"))
    assert app.header and not app.info and "cannot be" not in shown, page.name
print(
    f"The installed station {station.__version__} ran its demo, its service and {len(pages)} pages."
)
