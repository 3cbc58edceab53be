"""Each dashboard page's data, and the server's memory, with 200,000 boards in 2,000 lots.

Run it as `python -m benchmarks.dashboard`. It exits with 1 if a target is missed. The boards are
copies of one of the demo's, with scatter added. The memory needs Linux and Chromium.
"""

import argparse
import shutil
import sqlite3
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from datetime import date
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.browsing import make_demo, serving
from station.db.database import Database
from station.db.lot_summaries import store_summaries
from station.db.models import now
from station.names import counted
from station.operations.benches.screen import read_screen
from station.operations.browsing import Period, Records, list_stations, open_records
from station.operations.faults import count_faults, latest_faults
from station.operations.floor.actions import read_waiting
from station.operations.floor.search import search
from station.operations.floor.yields import read_losses, read_yields
from station.operations.lut_checks import check_table
from station.quality.alarms import RECENT_LOTS
from station.quality.board import read_curves
from station.quality.lot import read_boards, read_lot
from station.quality.trends import History
from station.simulate.demo_files import DATABASE

LOTS, BOARDS_PER_LOT = 2_000, 100
PAGE_TARGET_S, MEMORY_TARGET_MB = 1.0, 500
# One test in this many fails, with a fault.
FAILING = 101
PRODUCT = "product-0"
MONTH = Period(since=date(2026, 1, 1), until=date(2026, 1, 30))


def _copy(db: sqlite3.Connection, table: str, source: str, **changed: str) -> None:
    """Insert the rows `t` of a query, with SQL expressions in place of some columns."""
    columns = [row[1] for row in db.execute(f"PRAGMA table_info({table})")]
    values = ", ".join(changed.get(column, f"t.{column}") for column in columns)
    db.execute(f"INSERT INTO {table} SELECT {values} FROM {source}")


def multiply(path: Path) -> None:
    """Replace a demo's lots with copies of its first board."""
    day = "datetime('2021-01-01', '+' || ({}) || ' days') || '.000000'"
    with closing(sqlite3.connect(path)) as db, db:
        db.executescript(
            f"""PRAGMA synchronous = OFF;
            CREATE TEMP TABLE test AS SELECT * FROM tests WHERE board_id = 1;
            CREATE TEMP TABLE file AS
                SELECT * FROM test_files WHERE test_id IN (SELECT id FROM test);
            CREATE TEMP TABLE analysis AS
                SELECT * FROM analyses WHERE test_id IN (SELECT id FROM test);
            CREATE TEMP TABLE metric AS
                SELECT * FROM metrics WHERE analysis_id IN (SELECT id FROM analysis);
            CREATE TEMP TABLE n AS WITH RECURSIVE c(i) AS (
                SELECT 1 UNION ALL SELECT i + 1 FROM c WHERE i < {LOTS * BOARDS_PER_LOT}
            ) SELECT i, (i - 1) / {BOARDS_PER_LOT} + 1 AS lot FROM c;"""
        )
        for table in (
            *("faults", "metrics", "analyses", "test_files", "tests", "boards", "lots"),
            *("lot_states", "alarms"),
        ):
            db.execute(f"DELETE FROM {table}")
        db.execute(
            f"INSERT INTO lots (id, product, name, started_at) "
            f"SELECT i, '', 'L' || i, {day.format('i')} FROM n WHERE i <= {LOTS}"
        )
        db.execute(
            "INSERT INTO boards (id, lot_id, serial, folded_serial) "
            "SELECT i, lot, 'S' || i, 's' || i FROM n"
        )
        db.execute("DELETE FROM recipes WHERE id > 1")
        _copy(
            db,
            "tests",
            "n CROSS JOIN test t",
            id="10 * i + t.id",
            board_id="i",
            tested_at=f"datetime({day.format('lot')}, (i % 100 * 14) || ' minutes') || '.000000'",
            operator="'operator-' || (i % 100 / 34 + 1)",
            station="'bench-' || (i % 2 + 1)",
        )
        _copy(db, "test_files", "n CROSS JOIN file t", test_id="10 * i + t.test_id")
        _copy(
            db,
            "analyses",
            "n CROSS JOIN analysis t",
            id="10 * i + t.id",
            test_id="10 * i + t.test_id",
            verdict=f"iif((10 * i + t.id) % {FAILING}, 'pass', 'fail')",
        )
        scatter = "t.value * (1 + (lot * lot * 7919 % 1009) / 1e5 + (i * 104729 % 1013) / 2e5)"
        _copy(
            db,
            "metrics",
            "n CROSS JOIN metric t",
            analysis_id="10 * i + t.analysis_id",
            value=scatter,
        )
        db.execute(
            "INSERT INTO faults (analysis_id, position, kind, position_m, fails) SELECT id, 0, "
            "iif(id % 3, 'soft', 'open'), id % 97 / 1e3, 1 FROM analyses WHERE verdict = 'fail'"
        )


def share_among(path: Path, products: int) -> None:
    """Deal the lots out to products in turn, each with a copy of the demo's recipe."""
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(f"UPDATE lots SET product = 'product-' || (id % {products}), summary = NULL")
        db.execute("DELETE FROM recipes WHERE name LIKE 'product-%'")
        _copy(
            db,
            "recipes",
            "recipes t, (SELECT DISTINCT product FROM lots) WHERE t.id = 1",
            id="NULL",
            name="product",
        )
        db.execute(
            "UPDATE analyses SET recipe_id = (SELECT r.id FROM tests t JOIN boards b ON b.id = "
            "t.board_id JOIN lots l ON l.id = b.lot_id JOIN recipes r ON r.name = l.product "
            "WHERE t.id = test_id)"
        )


def _overview(records: Records, period: Period) -> object:
    waiting = read_waiting(records, None, now())
    return waiting, read_yields(records, None, period), read_losses(records, None, period)


def _trend(records: Records, last: int | None) -> object:
    history = History(records, PRODUCT, last)
    return history.trend(next(iter(history.series()))).capability


def _board(records: Records) -> object:
    lot = records.lots_of(PRODUCT)[-1]
    [board] = read_boards(records, lot, f"S{lot.id * BOARDS_PER_LOT}")
    return read_curves(records, board.tests["L3"][-1])


def _faults(records: Records, last: int) -> object:
    lots = records.lots_of(PRODUCT, last)
    return count_faults(records, lots), latest_faults(records, lots, None, 1000)


PAGES: dict[str, Callable[[Records], object]] = {
    "Overview": lambda records: _overview(records, Period(RECENT_LOTS)),
    "Overview, all lots": lambda records: _overview(records, Period()),
    "Yield": lambda records: read_yields(records, None, Period(50)),
    "Yield, 30 days": lambda records: read_yields(records, None, MONTH),
    "Yield, all lots": lambda records: read_yields(records, None, Period()),
    "Search, a serial": lambda records: search(records, "s123456"),
    "Search, 100,000 matches": lambda records: search(records, "1"),
    "Trends": lambda records: _trend(records, 50),
    "Trends, all lots": lambda records: _trend(records, None),
    "Lot": lambda records: read_lot(records, records.lots_of(PRODUCT)[-1]),
    "Board": _board,
    "Faults": lambda records: _faults(records, 50),
    "Faults, all lots": lambda records: _faults(records, LOTS),
    "LUT": lambda records: check_table(records, "gssg-450-model", 0.05, (4e9, 8e9, 16e9)),
    "Bench": lambda records: (list_stations(records), read_screen(records, "bench-1")),
}


def cpu_s(path: Path, work: Callable[[Records], object]) -> float:
    start_s = time.process_time()
    with open_records(str(path)) as records:
        work(records)
    return time.process_time() - start_s


def time_pages(path: Path) -> bool:
    met = True
    for name, page in PAGES.items():
        page_s = cpu_s(path, page)
        print(f"  {name}: {page_s:.2f} s of CPU (target {PAGE_TARGET_S:g} s)")
        met &= page_s <= PAGE_TARGET_S
    return met


def server_peak_mb(path: Path, chromium: str) -> float:
    """Open every page of a real server at its largest, and download a lot's report."""
    with serving("dashboard", path) as (address, pid), sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.set_default_timeout(120_000)
        for name in ("", "yield", "trends", "board", "faults", "lut", "live", "lot"):
            page.goto(f"{address}/{name}?lots=all")
            page.wait_for_selector("h2")
            page.wait_for_selector('[data-test-script-state="notRunning"]')
            if page.get_by_test_id("stException").count():
                raise RuntimeError(f"the page /{name} failed")
        with page.expect_download():
            page.get_by_role("button", name="Certificate").first.click()
        status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--keep", type=Path, help="a folder to keep the database in, or take it from"
    )
    keep = parser.parse_args().keep
    met = True
    with tempfile.TemporaryDirectory() as temporary:
        folder = keep or Path(temporary)
        path = folder / DATABASE
        if not path.exists():
            make_demo(folder)
            multiply(path)
        for products in (20, 1):
            share_among(path, products)
            lots = f"{LOTS:,} lots of {counted(products, 'product')}"
            print(f"{LOTS * BOARDS_PER_LOT:,} boards in {lots}:")
            start_s = time.process_time()
            with Database.open(str(path), "write") as database:
                store_summaries(database)
            lot_ms = 1e3 * (time.process_time() - start_s) / LOTS
            print(f"  Summarising, which ingest does: {lot_ms:.0f} ms a lot")
            met &= time_pages(path)
        if (chromium := shutil.which("chromium")) and sys.platform == "linux":
            peak_mb = server_peak_mb(path, chromium)
            print(f"The server's peak memory: {peak_mb:.0f} MB (target {MEMORY_TARGET_MB} MB)")
            met &= peak_mb <= MEMORY_TARGET_MB
        else:
            print("The server's memory was not measured: that needs Linux and Chromium.")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
