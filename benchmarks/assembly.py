"""Time a whole cable in one file: reading it beside scikit-rf, and judging and storing it.

The cables are simulated, with noise on every term. The pairs are found from the data.
With `--largest`, a 64-port is measured too.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import baseline
from benchmarks.measuring import Profile, print_profiles, report, run_station, typical
from benchmarks.workload import WIDTHS, grid_hz, timed_ingest, timed_reading
from station.db.database import Database
from station.db.recipes import add_recipe
from station.formats.touchstone import format_touchstone
from station.simulate.assembly import Assembly
from station.simulate.cable import Cable
from station.simulate.circuit import noisy

PORTS, POINTS, ROUNDS = 32, 2000, 5
NOISE = 3e-5
RECIPE = """
name = "cable"
files = "{lot}/{serial}.s*p"

[structures.cable]
kind = "assembly"
length = "1 m"
velocity_factor = 0.7
limits = [
  { metric = "insertion_loss", at = "5 GHz", max = "6 dB" },
  { metric = "impedance", min = "90 ohm", max = "110 ohm" },
  { metric = "psnext_loss", at = "5 GHz", min = "30 dB" },
  { metric = "psfext_loss", at = "5 GHz", min = "30 dB" },
  { metric = "pair_skew", max = "20 ps" },
]
"""


def write_cable(folder: Path, ports: int, points: int, fixed_width: bool) -> Path:
    """Write two files that differ in a comment. The first only warms the process up."""
    sweep = Assembly((Cable(1),) * (ports // 4)).sweep(grid_hz(points))
    sweep = noisy(sweep, NOISE, np.random.default_rng(ports))
    text = format_touchstone(sweep, ["SIMULATED"], 10 if fixed_width else 11, fixed_width)
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "A").mkdir(parents=True)
    for serial in range(2):
        (path := folder / "A" / f"{serial}.s{ports}p").write_text(f"! Cable {serial}\n{text}")
    return path


def new_database(work: Path) -> str:
    for path in work.glob("cable.db*"):
        path.unlink()
    target = str(work / "cable.db")
    with Database.open(target, "create") as database, database.writing() as session:
        add_recipe(session, "cable", RECIPE)
    return target


def measure(work: Path, width: str, profile: Profile) -> None:
    folder = work / "files"

    def ingest_s() -> tuple[float, float]:
        took = typical(timed_ingest(new_database(work), "cable", folder) for _ in range(ROUNDS))
        return took.wall_s, took.cpu_s

    def command(path: Path) -> tuple[float, float]:
        return run_station("ingest", path, "--recipe", "cable", "--db", new_database(work))

    path = write_cable(folder, PORTS, POINTS, WIDTHS[width])
    size_mb = path.stat().st_size / 1e6
    print(f"{PORTS} ports, {POINTS:,} points, {width} width: {size_mb:.0f} MB")
    rounds = [[timed_reading([path]), *baseline.run([path])] for _ in range(ROUNDS)]
    ours, theirs = map(typical, zip(*rounds, strict=True))
    report("Reading", ours.against(theirs), "4")
    wall_s, cpu_s = ingest_s()
    report("Read, judged and stored", f"{wall_s:.2f} s ({cpu_s:.2f} s of CPU time)", "2 s")
    whole_s, peak_mb = command(path)
    report("The command, with starting up", f"{whole_s:.2f} s, in {peak_mb:.0f} MB", "1,000 MB")
    timed_ingest(new_database(work), "cable", folder, profile)

    per_mb = f"{1e3 * cpu_s / size_mb:.0f} ms of CPU time per MB"
    report(f"{PORTS} ports, {POINTS:,} points", per_mb, "none")
    smaller = [(PORTS // 2, POINTS), (PORTS // 4, POINTS), (PORTS, POINTS // 4)]
    for ports, points in [*smaller, *[(2 * PORTS, POINTS)] * ("--largest" in sys.argv)]:
        path = write_cable(folder, ports, points, WIDTHS[width])
        (wall_s, cpu_s), size_mb = ingest_s(), path.stat().st_size / 1e6
        found = f"{1e3 * cpu_s / size_mb:.0f} ms per MB: {wall_s:.2f} s for {size_mb:.0f} MB"
        if ports > PORTS:
            found += f", in {command(path)[1]:.0f} MB"
        target = "no more per MB" if ports > PORTS else "no less per MB"
        report(f"{ports} ports, {points:,} points", found, target)


def main() -> None:
    profiles = {f"{width} width": Profile() for width in WIDTHS}
    with tempfile.TemporaryDirectory() as folder:
        for width, profile in zip(WIDTHS, profiles.values(), strict=True):
            measure(Path(folder), width, profile)
    print_profiles(profiles)


if __name__ == "__main__":
    main()
