"""Make the simulated database that stands for this release's format in every later one.

Run it from the checkout's root: `python -m tests.db.released.make_database`. Once a format has been
released, its file is never made again.
"""

import os
import tempfile
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

import numpy as np

from station.cli.main import app
from station.db.database import REVISIONS, Database
from station.formats.touchstone import format_touchstone
from station.simulate.assembly import Assembly, Swapped
from station.simulate.cable import Cable, Crimp
from station.watching.watch import Timing, Watcher
from tests.boards import TWO_LENGTHS, save_board
from tests.factory import HZ, LAUNCH, RECIPE, add_recipe, four_port, save
from tests.paper_cables import as_touchstone
from tests.service import new_token, new_user

DATABASE = "station.db"
CABLE = """
name = "cable"
files = "{lot}/{serial}.s2p"
[structures.coax]
kind = "cable"
length = "2 m"
velocity_factor = 0.7
fail_on = ["resistive"]
"""
ASSEMBLY = """
name = "pairs"
files = "{lot}/{serial}.s8p"
[structures.cable]
kind = "assembly"
length = "1 m"
spec = "spec.toml"
pairs = { TX = "1-3,2-4", RX = "5-7,6-8" }
"""
SPEC = """
name = "simulated"
limits = [{ metric = "psnext_loss", at = "2 GHz", min = "30 dB" }]
"""


def station(*arguments, status=0):
    found = app([*map(str, arguments), "--db", DATABASE], standalone_mode=False)
    assert (found or 0) == status, arguments


def board(name, day, scale=1.0, inches=4):
    path = save_board(name, scale, inches)
    os.utime(path, (time := 1767225600 + day * 86400, time))
    return path


def populate():
    thru = save("thru.s4p", four_port(LAUNCH.thru(HZ[:120])))
    station("lut", "add", thru, "--prober", "probe", "--origin", "circuit-model")
    station("lut", "verify", f"{board('check.s4p', 0)}=4in", "--prober", "probe")
    add_recipe(station, RECIPE)
    board("in/A/007_L3.s4p", 1)
    board("in/A/008_L3.s4p", 1, scale=1.2)
    board("in/B/009_L3.s4p", 2, scale=1.4)
    board("in/B/010_L9.s4p", 2)
    facts = ("--station", "bench-1", "--operator", "op-1", "--condition", "temperature=23C")
    station("ingest", "in", "--recipe", "board", *facts, status=1)
    add_recipe(station, RECIPE.replace("0.40", "0.45"))
    station("reanalyze")

    board("retests/B/009_L3.s4p", 3)
    with Database(DATABASE) as database:
        watcher = Watcher(database, Path("retests"), "board", {}, Timing(0, 0))
        print(*watcher.step(), *watcher.step(), sep="\n")

    station("ingest", board("slip/A/070_L3.s4p", 3), "--recipe", "board")
    station("withdraw", "--lot", "A", "--serial", "070", "--reason", "A slip.")

    add_recipe(station, TWO_LENGTHS.replace('"board"', '"two-lengths"'))
    for inches in (4, 8):
        board(f"pairs/C/011_L3_{inches}in.s4p", 4, inches=inches)
    station("ingest", "pairs", "--recipe", "two-lengths")

    add_recipe(station, CABLE)
    crimped = Cable(2, faults=(Crimp(0.7, 5),)).two_port(np.linspace(10e6, 3e9, 300))
    Path("cables/K").mkdir(parents=True)
    Path("cables/K/020.s2p").write_bytes(as_touchstone(crimped))
    station("ingest", "cables", "--recipe", "cable", "--tested-at", "2026-01-06T00:00Z")

    Path("spec.toml").write_text(SPEC)
    add_recipe(station, ASSEMBLY)
    swapped = Assembly((Cable(1),) * 2, faults=(Swapped(0, 1),)).sweep(np.linspace(25e6, 3e9, 120))
    Path("pairs/Q").mkdir()
    Path("pairs/Q/030.s8p").write_text(format_touchstone(swapped, ["SIMULATED"], 6, True))
    station("ingest", "pairs/Q", "--recipe", "pairs", "--tested-at", "2026-01-07T00:00Z")


def release():
    station("plant", "set", "--name", "Simulated plant", "--time-zone", "Asia/Taipei")
    new_user("engineer", "qa-1", DATABASE)
    new_token("operator", "bench-1", DATABASE)
    station("subscription", "add", "quality", "--email", "quality@example.com")
    station("lot", "plan", "A", "--recipe", "board", "--quantity", 2, "--set", "order=4711")
    station("lot", "release", "A", "--reason", "Final review.")
    station("lot", "dispose", "K", "--serial", "020", "--as", "scrap", "--reason", "A bad crimp.")
    station("lot", "hold", "C", "--reason", "In doubt.")


def main():
    kept = Path(__file__).resolve().with_name(f"format-{REVISIONS[-1]}.sqlite")
    kept.unlink(missing_ok=True)
    # The database notes the computer's name, and this file is for everyone.
    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
        patch("socket.gethostname", return_value="bench-1"),
        patch("getpass.getuser", return_value="qa-1"),
    ):
        populate()
        release()
        station("db", "backup", kept)


if __name__ == "__main__":
    main()
