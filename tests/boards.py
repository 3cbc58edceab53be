"""Many small simulated boards, for the tests of what happens around the analysis."""

from functools import cache
from pathlib import Path

from tests.factory import HZ, coupon, touchstone

TWO_LENGTHS = """
name = "board"
files = "{lot}/{serial}_{structure}_{length}.s4p"
[structures.L3]
lengths = ["4 in", "8 in"]
limits = [{ metric = "loss", at = "4 GHz", max = "0.40 dB/in" }]
"""
INGEST = ("ingest", "in", "--recipe", "board")


@cache
def _text(scale, inches, points):
    return touchstone(coupon(inches, hz=HZ[:points], scale=scale), comment="NAME")


def board_bytes(name, scale=1.0, inches=4, points=120):
    """At 4 GHz the loss is `scale` times 0.36 dB/in. The name makes the bytes unlike any others."""
    return _text(scale, inches, points).replace("NAME", f"Simulated {name}").encode()


def save_board(path, scale=1.0, inches=4, points=120):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(board_bytes(path.as_posix(), scale, inches, points))
    return path


def verdicts(station, *filters):
    return {r["serial"]: r["verdict"] for r in station.json("results", *filters)}
