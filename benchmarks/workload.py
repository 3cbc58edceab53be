"""Simulated four-port coupon files, all different, a database for them, and a timed ingest."""

import gc
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from benchmarks.measuring import Profile, Took, timed
from station.db.database import Database
from station.db.lot_summaries import store_summaries
from station.db.recipes import add_recipe
from station.formats.sweeps import read_sweep
from station.formats.text import RawFile
from station.formats.touchstone import format_touchstone
from station.ingest.identify import Identifier
from station.ingest.plan import make_plan
from station.ingest.run import ingest_groups
from station.lut.entries import CIRCUIT_MODEL, NewEntry, add_entries
from station.lut.keys import Key
from station.rf.materials.dielectric import WidebandDebye
from station.rf.networks.network import Real
from station.simulate.circuit import noisy
from station.simulate.coupon import Launch, Trace, coupon
from station.units import INCH_M, MIL_M

POINTS = 4000
WIDTHS = {"fixed": True, "varying": False}
LAUNCH, LAMINATE = (
    Launch(via_through_m=40 * MIL_M, via_stub_m=12 * MIL_M),
    WidebandDebye(3.6, 0.008),
)
RECIPE = """
name = "bench"
files = "{lot}/{serial}.s4p"

[structures.L3]
length = "4 in"
prober = "probe"
fail_on = ["open", "short", "resistive", "soft", "step"]
limits = [
  { metric = "loss", at = "4 GHz", max = "0.5 dB/in" },
  { metric = "loss", at = "8 GHz", max = "0.8 dB/in" },
  { metric = "loss", at = "16 GHz", max = "1.3 dB/in" },
  { metric = "impedance", min = "76.5 ohm", max = "93.5 ohm" },
]
"""


def grid_hz(points: int) -> Real:
    return np.linspace(20e9 / points, 20e9, points)


def write_files(
    folder: Path, count: int, points: int = POINTS, lot: str = "A", fixed_width: bool = False
) -> list[Path]:
    """Write files of about 2 MB for each 4,000 points, with the digits that analysers write."""
    rng = np.random.default_rng(list(f"{folder.name}{lot}".encode()))
    (folder / lot).mkdir(parents=True)
    paths = [folder / lot / f"{serial:04d}.s4p" for serial in range(count)]
    for path in paths:
        trace = Trace(WidebandDebye(*rng.normal([3.6, 0.008], [0.02, 2e-4])), rng.normal(85, 1))
        sweep = noisy(coupon(grid_hz(points), LAUNCH, trace, 4 * INCH_M), 3e-4, rng)
        path.write_text(
            format_touchstone(sweep, ["SIMULATED"], 10 if fixed_width else 11, fixed_width)
        )
    return paths


def prepare(path: Path | str) -> str:
    """Add the entry and the recipe to a database, which is made if it is missing."""
    entry = NewEntry(
        Key("probe"), LAUNCH.thru(grid_hz(POINTS), LAMINATE), CIRCUIT_MODEL, "circuit model"
    )
    with Database.open(str(path), "create") as database, database.writing() as session:
        add_entries(session, [entry])
        add_recipe(session, "bench", RECIPE)
    return str(path)


def timed_reading(paths: list[Path]) -> Took:
    took = timed(lambda: [read_sweep(RawFile.read(path)).warnings for path in paths])
    return took.each_of(len(paths))


def timed_ingest(target: str, recipe: str, folder: Path, profile: Profile | None = None) -> Took:
    """Return the time per file after the first, as a running station has it."""
    with Database.open(target, "write") as database:
        plan = make_plan(database, recipe)
        groups = Identifier(plan.recipe).batch([folder]).groups
        results = list(ingest_groups(database, plan, groups[:1]))

        def others() -> None:
            results.extend(ingest_groups(database, plan, groups[1:]))
            store_summaries(database)

        # What earlier rounds left behind is not this one's to collect.
        gc.collect()
        with profile.sampling() if profile else nullcontext():
            took = timed(others)
    assert {getattr(result, "verdict", None) for result in results} == {"pass"}, results
    return took.each_of(len(groups) - 1)
