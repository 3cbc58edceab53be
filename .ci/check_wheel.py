"""Use an installed station as a new user would. Run it with the Python of a clean environment."""

import os
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

from streamlit import config
from streamlit.testing.v1 import AppTest

import station
from station.bundled import bundled

assert Path(sys.prefix) in Path(station.__file__).parents, "this is the checkout, not an install"
assert files("station").joinpath("py.typed").is_file()

command = str(Path(sys.executable).with_name("station"))
os.environ["STATION_DB"] = str(Path("station-demo/simulated.db").resolve())
for arguments in (["demo"], ["db", "check"], ["report", "SIM-07"]):
    subprocess.run([command, *arguments], check=True, stdout=subprocess.DEVNULL)

config.set_option("server.address", "127.0.0.1")
pages = sorted((bundled("dashboard") / "views").glob("*.py"))
assert len(pages) == 7
for page in pages:
    app = AppTest.from_file(bundled("dashboard") / "app.py", default_timeout=120)
    app.switch_page(f"views/{page.name}").run()
    assert not app.exception, app.exception
    shown = " ".join(element.proto.body for element in app.get("html"))
    assert app.header and not app.info and "cannot be" not in shown, page.name
print(f"The installed station {station.__version__} ran its demo and {len(pages)} pages.")
