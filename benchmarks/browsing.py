"""How long the demo's pages take in Chromium: the Overview in a new tab, and each change of page.

Run it as `python -m benchmarks.browsing`. It exits with 1 if a target is missed. A page is complete
when its script has ended, and its charts and tables are drawn.
"""

import argparse
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, sync_playwright

from station.simulate.demo_files import DATABASE

NEW_TAB_TARGET_S, CHANGE_TARGET_S = 2.0, 1.0
ROUNDS = 5
# Nobody opens a tab in the first seconds of a service, which it spends on imports.
SETTLE_S = 5
STATION = (sys.executable, "-m", "station")
_COMPLETE = """title => {
  const all = selector => [...document.querySelectorAll(selector)];
  const shown = selector => all(selector).filter(element => element.checkVisibility());
  return document.title.startsWith(title + " ·")
    && all(".st-key-page-top h2").length === 1
    && all('[data-test-script-state="notRunning"]').length === 1
    && all('[data-stale="true"]').length + shown('[data-testid="stSkeleton"]').length === 0
    && shown('[data-testid="stVegaLiteChart"]').every(c => c.querySelector(".role-mark, canvas"))
    && shown('[data-testid="stDataFrame"]').every(table => table.querySelector("canvas"));
}"""


@contextmanager
def serving(command: str, path: Path) -> Iterator[tuple[str, int]]:
    """Yield the address and the process id of `station serve` or `station dashboard`."""
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    quiet = ["--no-log-requests"] * (command == "serve")
    arguments = [*STATION, command, "--port", str(port), "--db", str(path), *quiet]
    server = subprocess.Popen(arguments, stdout=subprocess.DEVNULL)
    try:
        while server.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}", server.pid
    finally:
        server.terminate()
        server.wait()


def make_demo(folder: Path) -> None:
    subprocess.run([*STATION, "demo", "--folder", str(folder)], check=True, capture_output=True)


def wait_until_drawn(page: Page, title: str, start_s: float = 0.0) -> float:
    page.wait_for_function(_COMPLETE, arg=title, polling=20)
    taken_s = time.perf_counter() - start_s
    if page.get_by_test_id("stException").count():
        raise RuntimeError(f"the page {title} failed")
    return taken_s


def _visit(page: Page, address: str) -> dict[str, float]:
    """Open the Overview, then go to each page in turn, and back to it."""
    start_s = time.perf_counter()
    page.goto(address, wait_until="commit")
    times = {"Overview, in a new tab": wait_until_drawn(page, "Overview", start_s)}
    links = page.get_by_test_id("stTopNavLink").filter(visible=True)
    first, *others = (text.strip() for text in links.all_inner_texts())
    for title in (*others, first):
        link = links.get_by_text(title, exact=True).element_handle()
        start_s = time.perf_counter()
        link.dispatch_event("click")
        times[f"To {title}"] = wait_until_drawn(page, title, start_s)
    return times


def time_pages(path: Path, chromium: str, rounds: int) -> bool:
    with serving("serve", path) as (address, _), sync_playwright() as playwright:
        # A profile on disk, as a person's browser has. A private window keeps no compiled code.
        context = playwright.chromium.launch_persistent_context(
            "", executable_path=chromium, viewport={"width": 1440, "height": 900}
        )
        time.sleep(SETTLE_S)
        visits = []
        for _ in range(1 + rounds):
            with context.new_page() as page:
                visits.append(_visit(page, address))
    first, *later = visits
    met = True
    for place, name in enumerate(first):
        target_s = CHANGE_TARGET_S if place else NEW_TAB_TARGET_S
        taken = [visit[name] for visit in later]
        print(
            f"{name}: {median(taken):.2f} s (target {target_s:g} s), slowest {max(taken):.2f} s. "
            f"First visit, with nothing cached: {first[name]:.2f} s"
        )
        met &= median(taken) <= target_s
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder to keep the demo in, or take it from")
    parser.add_argument("--rounds", type=int, default=ROUNDS, help="visits after the first")
    options = parser.parse_args()
    if not (chromium := shutil.which("chromium")):
        print("Nothing was measured: that needs Chromium.")
        return 1
    with tempfile.TemporaryDirectory() as temporary:
        folder = options.keep or Path(temporary)
        if not (folder / DATABASE).exists():
            make_demo(folder)
        return int(not time_pages(folder / DATABASE, chromium, options.rounds))


if __name__ == "__main__":
    sys.exit(main())
