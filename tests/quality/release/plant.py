"""A simulated plant whose lot L2041 is tested, asked about and decided on, all by commands."""

import itertools
import os
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tests.boards import board_bytes
from tests.factory import HZ, LAUNCH, RECIPE, add_recipe, four_port, save

LOT = "L2041"
# Scales of the loss: 0.36, 0.392 and 0.468 dB/in, against 0.40 with a margin of 3 %.
PASS, MARGINAL, FAIL = 1.0, 1.09, 1.3
BOARD = RECIPE.replace('dB/in" }', 'dB/in", margin = "3 %" }')
L5 = BOARD[BOARD.index("[structures") :].replace("L3", "L5")
MONDAY = datetime(2026, 1, 5, 8, tzinfo=UTC)
_NUMBERS = itertools.count()


def day(number, minutes=0):
    """Day 0 is a Monday."""
    return MONDAY + timedelta(days=number, minutes=minutes)


def write(path, scale, saved_at, header_at=None):
    """Save a measurement unlike any other. With no scale, it is a file that cannot be read."""
    path, name = Path(path), f"number {next(_NUMBERS)}"
    path.parent.mkdir(parents=True, exist_ok=True)
    name += f", {header_at:%Y-%m-%d %H:%M:%S} UTC" if header_at else ""
    path.write_bytes(board_bytes(name, scale) if scale else f"junk {name}".encode())
    os.utime(path, (saved_at.timestamp(),) * 2)
    return path


class Plant:
    def __init__(self, station):
        self.station = station
        self.add_entry()
        self.recipe(BOARD)

    def add_entry(self):
        launch = replace(LAUNCH, pad_f=LAUNCH.pad_f * (1 + 1e-7 * next(_NUMBERS)))
        thru = save("thru.s4p", four_port(launch.thru(HZ[:120])))
        self.station("lut", "add", thru, "--prober", "probe")

    def recipe(self, text):
        add_recipe(self.station, text)

    def ingest(self, *arguments, status=0):
        return self.station("ingest", *arguments, "--recipe", "board", status=status)

    def test(self, serial, scale, at, *options, lot=LOT, structure="L3", status=0):
        path = write(f"bench-{next(_NUMBERS)}/{lot}/{serial}_{structure}.s4p", scale, at)
        self.ingest(path, *options, status=status)
        return path

    def check_prober(self, scale, at):
        coupon = f"{write('check.s4p', scale, at)}=4in"
        self.station("lut", "verify", coupon, "--prober", "probe", "--known", "4GHz=0.36dB/in")

    def withdraw(self, serial, *options):
        why = () if "--undo" in options else ("--reason", "A slip.")
        self.station("withdraw", "--lot", LOT, "--serial", serial, *why, *options)

    def lot(self, command, *options, status=0):
        return self.station.json("lot", command, LOT, *options, "--reason", "Why.", status=status)

    def dispose(self, serial, decision, *options):
        return self.lot("dispose", "--serial", serial, "--as", decision, *options)

    def gate(self, *filters, status):
        return self.station("results", *filters, "--require-pass", status=status)

    def is_held(self, *holds):
        """Every way out is shut, and for just these (kind, serial)."""
        found = self.station.json("lot", "status", LOT, status=3)
        assert found["state"] == "held"
        assert [(hold["kind"], hold["serial"]) for hold in found["holds"]] == list(holds)
        self.gate("--lot", LOT, status=3)
        assert self.lot("release", status=3) == found
        return found

    def is_in_order(self, state="ready", gate=0):
        found = self.station.json("lot", "status", LOT)
        assert (found["state"], found["holds"]) == (state, [])
        self.gate("--lot", LOT, status=gate)
        return found
