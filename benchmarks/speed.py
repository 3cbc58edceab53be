"""Time station beside the script that an engineer would write with scikit-rf, in one run.

With `--per-file`, it stops after the times of one file and their profile.
"""

import compileall
import os
import shutil
import sqlite3
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import station
from benchmarks import baseline
from benchmarks.measuring import Profile, Took, print_profiles, report, run_station, typical
from benchmarks.workload import (
    LAMINATE,
    LAUNCH,
    POINTS,
    WIDTHS,
    grid_hz,
    prepare,
    timed_ingest,
    timed_reading,
    write_files,
)
from station.formats.touchstone import format_touchstone
from station.simulate.circuit import cascade

FILES, ROUNDS, LONG_ROUNDS = 40, 5, 3
BOARDS, BOARDS_PER_LOT = 200_000, 100


def _baseline(work: Path, paths: list[Path]) -> list[Took]:
    """Return scikit-rf's time to read a file, and that of the whole script."""
    hz, half = grid_hz(POINTS), work / "half.s2p"
    launch = replace(cascade(hz, LAUNCH.abcd(hz, LAMINATE)), reference_ohm=100)
    half.write_text(format_touchstone(launch, ["SIMULATED"]))
    return baseline.run(paths, half)


def _ingest(target: str, folder: Path) -> Took:
    return timed_ingest(target, "bench", folder)


def per_file(work: Path) -> None:
    profiles = {}
    for width, fixed in WIDTHS.items():
        paths, rounds = write_files(work / width, FILES, fixed_width=fixed), []
        for index in range(ROUNDS):
            reading = timed_reading(paths)
            whole = _ingest(prepare(work / f"{width}{index}.db"), work / width)
            rounds.append([reading, whole, *_baseline(work, paths[index::2])])
        reading, whole, theirs, script = map(typical, zip(*rounds, strict=True))
        report(f"Reading a file, {width} width", reading.against(theirs), "4")
        report(f"Whole ingest, one core, {width} width", whole.against(script), "3.5")
        stored, empty = (
            Path(p).stat().st_size for p in (work / f"{width}0.db", prepare(work / f"{width}.db"))
        )
        stored_kb, file_kb = (stored - empty) / FILES / 1e3, paths[0].stat().st_size / 1e3
        found = f"{stored_kb:.0f} kB for a file of {file_kb:.0f} kB"
        report(f"Stored per board, {width} width", found, "none")
        profiles[f"{width} width"] = profile = Profile()
        for index in range(ROUNDS):
            timed_ingest(prepare(work / f"{width}-{index}.db"), "bench", work / width, profile)
    print_profiles(profiles)


def _metrics(target: Path) -> list[Any]:
    with closing(sqlite3.connect(target)) as connection:
        return connection.execute("SELECT * FROM metrics ORDER BY analysis_id, position").fetchall()


def _ingest_anew(folder: Path, target: Path) -> list[object]:
    """Make an empty database, and return the arguments that ingest a folder into it."""
    target.unlink(missing_ok=True)
    return ["ingest", folder, "--recipe", "bench", "--db", prepare(target)]


def scaling(work: Path) -> None:
    write_files(work / "many", 10 * FILES)
    write_files(work / "long", FILES, 10 * POINTS)

    def ingest(folder: str) -> tuple[float, float]:
        return run_station(*_ingest_anew(work / folder, work / "scaling.db"))

    (few_s, few_mb), (many_s, many_mb), (long_s, long_mb) = map(ingest, ("varying", "many", "long"))
    report(
        "10 times the files",
        f"{many_s / few_s:.1f} times the time; {few_mb:.0f} and {many_mb:.0f} MB",
        "12, 400 MB",
    )
    report(
        "10 times the points",
        f"{long_s / few_s:.1f} times the time; {long_mb:.0f} MB",
        "12, 400 MB",
    )


def two_jobs(work: Path) -> None:
    """Two unrelated commands at once show what a second core is worth on this machine."""
    many, one, two = work / "many", work / "one.db", work / "two.db"
    ratios = []
    for _ in range(LONG_ROUNDS):
        with ThreadPoolExecutor() as threads:
            both = [_ingest_anew(many, target) for target in (one, two)]
            apart_s = max(s for s, _ in threads.map(lambda words: run_station(*words), both))
        start_s = run_station(*_ingest_anew(many / "A/0000.s4p", one))[0]
        one_s = run_station(*_ingest_anew(many, one))[0]
        two_s = run_station(*_ingest_anew(many, two), "--jobs", 2)[0]
        ratios.append([one_s / two_s, (one_s - start_s) / (two_s - start_s), 2 * one_s / apart_s])
    whole, running, most = (median(column) for column in zip(*ratios, strict=True))
    same = "identical" if _metrics(one) == _metrics(two) else "DIFFERENT"
    report(f"--jobs 2, {10 * FILES} files", f"{whole:.2f} times, with {same} results", "1.7")
    report("--jobs 2, without starting up", f"{running:.2f} times", "1.7")
    report("Two unrelated ingests at once", f"{most:.2f} times", "none")


def _multiply(target: Path) -> None:
    """Copy the first board's rows until there are `BOARDS`, each with a small file of its own."""
    hash_of = "printf('%064x', (n * 2654435761) % 4294967311)"
    changed = {
        "raw_files": {"sha256": hash_of, "content_zstd": "zeroblob(100)"},
        "lots": {"id": "n", "name": "'lot ' || n"},
        "boards": {"id": "n", "lot_id": f"n - n % {BOARDS_PER_LOT}", "serial": "n"},
        "tests": {"id": "n", "board_id": "n", "fingerprint": hash_of},
        "test_files": {"test_id": "n", "sha256": hash_of},
        "analyses": {"id": "n", "test_id": "n"},
        "metrics": {"analysis_id": "n"},
    }
    with closing(sqlite3.connect(target)) as connection, connection:
        for table, values in changed.items():
            columns = [row[1] for row in connection.execute(f"PRAGMA table_info({table})")]
            first = (
                "analysis_id = 1"
                if table == "metrics"
                else f"rowid = (SELECT max(rowid) FROM {table})"
            )
            step = BOARDS_PER_LOT if table == "lots" else 1
            connection.execute(
                f"WITH RECURSIVE c(n) AS (SELECT 1000 UNION ALL SELECT n + {step} FROM c "
                f"WHERE n + {step} < 1000 + {BOARDS}) INSERT INTO {table} "
                f"SELECT {', '.join(values.get(column, column) for column in columns)} "
                f"FROM c, (SELECT * FROM {table} WHERE {first})"
            )


def large_database(work: Path) -> None:
    shutil.copy(work / "varying0.db", large := work / "large.db")
    _multiply(large)
    os.sync()
    rounds = []
    for index in range(ROUNDS):
        write_files(folder := work / f"more{index}", FILES, lot=f"new{index}")
        rounds.append(
            [_ingest(t, folder).wall_s for t in (prepare(work / f"new{index}.db"), str(large))]
        )
    empty, full = (1e3 * median(column) for column in zip(*rounds, strict=True))
    report(
        f"Ingest beside {BOARDS:,} boards",
        f"{full:.1f} ms against {empty:.1f} ms: {full / empty - 1:+.0%}",
        "20 %",
    )
    for title, arguments, target in (
        ("station --help", ["--help"], "0.4 s"),
        (
            f"station results, {BOARDS_PER_LOT} boards",
            ["results", "--lot", "lot 5000", "--db", str(large)],
            "1 s",
        ),
    ):
        report(title, f"{median(run_station(*arguments)[0] for _ in range(ROUNDS)):.2f} s", target)


def main() -> None:
    # As pip does for an installed package.
    compileall.compile_dir(Path(station.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        others = () if "--per-file" in sys.argv else (scaling, two_jobs, large_database)
        for part in (per_file, *others):
            part(Path(folder))


if __name__ == "__main__":
    main()
