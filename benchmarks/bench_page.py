"""The time from saving a file to its verdict on the bench page, with either kind of watcher.

Run `python -m benchmarks.bench_page`. It needs Chromium.
"""

import argparse
import os
import random
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchmarks.watch import POINTS, RECIPE, STATION, TARGET_S, wait_for
from station.actor import Role
from station.formats.touchstone import format_touchstone
from station.operations.accounts.managing import add_token, add_user
from station.simulate.coupon import coupon
from station.simulate.production import COUPON_M, LAUNCHES, NOMINAL

OPERATOR, PASSWORD = "operator-1", "only for this benchmark"
# Playwright's own waiting backs off to half a second.
_SHOWS = (
    "words => words.every(w => document.querySelector('.bench-verdict')?.innerText.includes(w))"
)


@contextmanager
def running(*arguments: str) -> Iterator[Iterator[str]]:
    with subprocess.Popen(
        [*STATION, *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        assert process.stdout
        try:
            yield process.stdout
        finally:
            process.terminate()


def wait_for_port(port: int) -> None:
    for _ in range(600):
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.1)
    sys.exit("the service did not start")


def measure(page: Page, folder: Path, boards: int) -> tuple[list[float], list[float]]:
    """Return the times from each scan to MEASURE, and from each saving to PASS."""
    sweep = coupon(np.linspace(5e6, 20e9, POINTS), LAUNCHES["L3"], NOMINAL, COUPON_M)
    text, asked_s, judged_s = format_touchstone(sweep, []), [], []
    for number in range(boards):
        serial = f"SN-{number:03d}"
        page.get_by_label("Serial", exact=True).fill(serial)
        page.keyboard.press("Enter")
        scanned = time.monotonic()
        page.wait_for_function(_SHOWS, arg=[serial, "MEASURE L3"])
        asked_s.append(time.monotonic() - scanned)
        # So that files do not arrive in step with the polling.
        time.sleep(random.uniform(0, 0.5))
        (folder / "Trace.s4p").write_text(f"! Simulated {folder.name} {serial}\n{text}")
        saved = time.monotonic()
        page.wait_for_function(_SHOWS, arg=[serial, "PASS"])
        judged_s.append(time.monotonic() - saved)
    return asked_s, judged_s


def run(root: Path, page: Page, boards: int) -> float:
    db = os.environ["STATION_DB"] = str(root / "station.db")
    (root / "recipe.toml").write_text(RECIPE)
    for command in (["lut", "import", "--starter"], ["recipe", "add", f"{root}/recipe.toml"]):
        subprocess.run([*STATION, *command], check=True, capture_output=True)
    add_user(db, OPERATOR, Role.OPERATOR, PASSWORD)
    os.environ["STATION_TOKEN"] = add_token(db, "bench", Role.OPERATOR).token
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    url, worst_s = f"http://127.0.0.1:{port}", 0.0
    kinds = {"direct": (), "thin": ("--server", url, "--spool", str(root / "spool"))}
    with running("serve", "--port", str(port), "--no-log-requests"):
        wait_for_port(port)
        page.request.post(f"{url}/sign-in", form={"name": OPERATOR, "password": PASSWORD})
        for name, more in kinds.items():
            (folder := root / name).mkdir()
            watch = ("watch", str(folder), "--recipe", "benchmark", "--station", name, *more)
            with running(*watch) as lines:
                wait_for(lines, "by version")
                page.goto(f"{url}/live?station={name}&lot={name}")
                asked_s, judged_s = measure(page, folder, boards)
            worst_s = max(worst_s, *judged_s)
            print(
                f"{name} watcher: asks {statistics.median(asked_s):.2f} s after the scan; verdict "
                f"after {statistics.median(judged_s):.2f} s (median), {max(judged_s):.2f} s (worst)"
            )
    return worst_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--boards", type=int, default=15)
    given = parser.parse_args()
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        sys.exit("Chromium is not on PATH.")
    with tempfile.TemporaryDirectory() as root, sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page()
        page.set_default_timeout(90_000)
        worst_s = run(Path(root), page, given.boards)
    print(f"The target of {TARGET_S:g} s is {'met' if worst_s <= TARGET_S else 'MISSED'}.")
    sys.exit(worst_s > TARGET_S)


if __name__ == "__main__":
    main()
