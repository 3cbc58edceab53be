"""Make the manual's pictures again from the demo. Run it with `make pictures`.

It needs Chromium and pdftoppm. The two drawings, launch.svg and ports.svg, are their own source.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import altair as alt
import pandas as pd
from PIL import Image
from playwright.sync_api import Page, sync_playwright

import station
from benchmarks.browsing import make_demo, serving, wait_until_drawn
from station.reports.cable_charts import echo_chart
from station.reports.loss_charts import loss_chart
from station.reports.saving import save_chart
from station.reports.tdr_charts import profile_chart
from station.simulate.demo_files import DATABASE

HERE = Path(__file__).parent
WIDTH, COLOURS = 1360, 128
BACKPLANE = "product=simulated-backplane"
# Each picture's name, and its page's title, address and height.
PAGES = {
    "overview": ("Overview", "/", 860),
    "bench": ("Bench", "/live?station=bench-1", 800),
    "yield": ("Yield", "/yield", 780),
    "trends": ("Trends", f"/trends?{BACKPLANE}&figure=L14:loss@8GHz", 900),
    "lot": ("Lot", "/lot?lot=SIM-23", 1000),
    "board": ("Board", "/board?lot=SIM-23&serial=005", 1000),
    "assembly": ("Board", "/board?lot=SIM-Q01&serial=002", 1420),
    "compare": ("Compare", f"/compare?{BACKPLANE}&pick=SIM-05&pick=SIM-34", 900),
    "faults": ("Faults", "/faults?product=simulated-twinax", 900),
    "gage": ("Gage", "/gage", 900),
    "lut": ("LUT", "/lut", 900),
    "recipes": ("Recipes", "/recipes", 800),
    "search": ("Search", "/search?q=SIM-2", 700),
    "actions": ("Needs action", "/actions", 700),
}

Remark = tuple[str, float, float, float, float]
"""A text, the point that it is about, and where the text stands."""


def _shrink(path: Path) -> None:
    with Image.open(path) as picture:
        small = picture.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1)
    small.save(path, optimize=True)


def _annotated(chart: alt.LayerChart, name: str, *remarks: Remark) -> None:
    rows = alt.Chart(pd.DataFrame(remarks, columns=["text", "to_x", "to_y", "x", "y"]))
    placed = rows.encode(x="x:Q", y="y:Q")
    lines = placed.mark_rule(color="black").encode(x2="to_x", y2="to_y")
    above = alt.expr("datum.y > datum.to_y ? -9 : 9")
    texts = placed.mark_text(fontSize=13, fontWeight="bold", dy=above).encode(text="text:N")
    save_chart(chart + lines + texts, HERE / f"{name}.png")


def plots(demo: Path) -> None:
    coupon, db = demo / "golden/3_4in.s4p", str(demo / DATABASE)
    golden = {demo / f"golden/3_{inches}in.s4p": f"{inches}in" for inches in (4, 8)}
    loss = station.analyze_loss(golden)
    _annotated(
        loss_chart(loss.analysis),
        "loss",
        ("As measured: probes and vias count as trace", 9, 0.86, 6, 1.15),
        ("The trace alone, with its 95 % interval", 12, 0.76, 14.5, 0.45),
    )
    _annotated(
        profile_chart(station.analyze_tdr(coupon).analysis),
        "impedance",
        ("Probe", 0.15, 100.8, 0.1, 97),
        ("Pad and via", 0.35, 82.5, 0.55, 83.5),
        ("The zone that is judged", 0.98, 88.6, 0.98, 94),
        ("The far via", 1.63, 86.3, 1.85, 84),
    )
    cable = demo / "cables/SIM-C04/002.s4p"
    found = station.analyze_cable(cable, length="2m", connector="twinax-plug", db=db)
    _annotated(
        echo_chart(found.analysis),
        "fault",
        ("A bad crimp, above the threshold", 0.14, -27, 0.5, -20),
        ("The cable's own texture", 1.0, -62, 1.1, -40),
        ("The far plug", 1.98, -43, 1.85, -25),
    )


def pages(page: Page, address: str) -> None:
    for name, (title, path, height) in PAGES.items():
        page.set_viewport_size({"width": WIDTH, "height": height})
        page.goto(address + path)
        wait_until_drawn(page, title)
        page.wait_for_timeout(1000)
        page.screenshot(path=HERE / f"{name}.png")


def certificate(page: Page, demo: Path) -> None:
    page.goto((demo / "certificate.html").as_uri())
    page.pdf(path=(pdf := demo / "certificate.pdf"), format="A4", print_background=True)
    subprocess.run(
        ["pdftoppm", "-r", "90", "-singlefile", "-png", pdf, HERE / "certificate"], check=True
    )


def main() -> None:
    if not (shutil.which("pdftoppm") and (chromium := shutil.which("chromium"))):
        sys.exit("The pictures need chromium and pdftoppm.")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        make_demo(demo := Path(folder, "demo"))
        plots(demo)
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        with serving("serve", demo / DATABASE) as (address, _):
            pages(page, address)
        certificate(page, demo)
    for path in HERE.glob("*.png"):
        _shrink(path)


if __name__ == "__main__":
    main()
