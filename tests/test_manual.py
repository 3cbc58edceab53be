"""The manual's commands, recipes and code, run as they are written."""

import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from typer.main import get_command

from station.checklist import Check
from station.cli.main import app
from station.recipes.recipe import parse_recipe
from tests.service import PASSWORD

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDES = ("probe", "recipe", "release", "cables", "install")
# These run until they are stopped, so only their options are checked.
UNENDING = ("serve", "watch")
NUMBER = r"\d+(?:\.\d+)?"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)


def reading(line):
    """Return a line's words and its numbers. The demo's dates are those of its last weeks."""
    line = " ".join(re.sub(r"\d{4}-\d\d-\d\d|---+", "", line).split())
    return re.sub(NUMBER, "#", line), [float(number) for number in re.findall(NUMBER, line)]


def run(station, command, shown):
    program, *words = shlex.split(command)
    assert program == "station"
    if words[0] in UNENDING:
        return get_command(app).commands[words[0]].make_context(words[0], words[1:])
    words = [one for w in words for one in (sorted(Path().glob(w)) if "*" in w else [w])]
    held = words[:2] == ["lot", "status"] and "HELD" in shown
    result = station(*words, status=3 * held, stdin=PASSWORD)
    printed = list(map(reading, result.output.splitlines()))
    for text, numbers in (reading(line) for line in shown.splitlines() if line not in ("", "...")):
        assert (text, pytest.approx(numbers, rel=0.02)) in printed, (command, result.output)
    return result


def follow(station, demo, page):
    """Save a page's recipes, run its commands, and find what it shows in what they print."""
    Path("station-demo").symlink_to(demo)
    for recipe in blocks(page, "toml"):
        Path(recipe.split()[1]).write_text(recipe, encoding="utf-8")
    steps = "".join(blocks(page, "console")).replace("\\\n", "").split("$ ")[1:]
    assert steps
    return [run(station, *step.split("\n", 1)) for step in steps]


def test_the_readmes_first_coupon_and_the_python_example(station, demo, capsys):
    follow(station, demo, "README.md")
    Path("measurements/A").mkdir(parents=True)
    for name, golden in (("short", "1_4in"), ("long", "1_8in"), ("measurements/A/7_L14", "2_4in")):
        shutil.copy(demo / f"golden/{golden}.s4p", f"{name}.s4p")
    exec(blocks("docs/api.md", "python")[0], {})
    assert capsys.readouterr().out.endswith("SIM-01 001 pass\n")
    names = {}
    exec(blocks("docs/api.md", "python")[1], names)
    assert (names["line"].nports, set(names["metrics"]["serial"])) == (2, {"001", "7"})


@pytest.mark.parametrize("page", ["tutorial", *(f"guides/{name}" for name in GUIDES)])
def test_a_guides_commands_print_what_it_shows(station, demo, page):
    follow(station, demo, f"docs/{page}.md")


def test_the_assemblies_page_finds_the_demos_swap_and_its_crosstalk(station, demo):
    follow(station, demo, "docs/assemblies.md")
    reasons = {one["serial"]: one["reason"] for one in station.json("results") if one["reason"]}
    assert list(reasons) == ["002", "004"]
    assert reasons["002"].startswith("Swapped pair") and "Power-sum NEXT" in reasons["004"]
    assert len(parse_recipe(Path("my-set.toml").read_text()).structures["cable"].file_paths) == 6


@pytest.mark.skipif(not all(map(shutil.which, ("bash", "curl", "jq"))), reason="needs curl and jq")
def test_the_mes_guides_calls_release_a_lot(station, demo, serve):
    station("db", "backup", "station.db", "--db", demo / "simulated.db")
    [added] = follow(station, demo, "docs/guides/mes.md")
    script = "".join(blocks("docs/guides/mes.md", "bash"))
    script = script.replace("http://127.0.0.1:8501", serve().url)
    environment = os.environ | {"STATION_TOKEN": added.stdout.strip(), "NO_PROXY": "127.0.0.1"}
    said = subprocess.check_output(["bash", "-ec", script], text=True, env=environment)
    assert '"status":409' in said.replace(" ", "") and said.count("\tL14\t") == 6
    assert station.json("lot", "status", "SIM-23")["state"] == "released"
    assert station.json("lot", "status", "2026/41", status=3)["plan"]["quantity"] == 48
    assert "/api/v1/tests" in json.loads(Path("openapi.json").read_text())["paths"]
    assert {path.suffix for path in Path().iterdir()} >= {".s4p", ".html", ".xlsx"}


def anchors(page):
    text = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)
    titles = re.findall(r"^#+ (.*)", text, re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    for link in re.findall(r"\]\(([^)]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        yield (page.parent / (path or page.name)).resolve(), anchor


def test_every_link_leads_to_a_page_and_its_heading():
    broken = [
        (page.name, target.name, anchor)
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_every_page_and_picture_is_linked_to_and_the_pictures_are_small():
    pictures = sorted((ROOT / "docs/pictures").glob("*.??g"))
    linked = {target for page in PAGES for target, _ in links(page) if target != page}
    assert {path.resolve() for path in (*PAGES[1:], *pictures)} - linked == set()
    assert sum(path.stat().st_size for path in pictures) < 4e6


def test_the_recipe_in_the_reference_is_valid():
    assert list(parse_recipe(blocks("docs/recipes.md", "toml")[0]).structures) == ["L3", "pair"]


def test_the_manual_lists_every_check():
    listed = re.findall(
        r"^\| `([a-z-]+)` \| .* \| .* \|$",
        (ROOT / "docs/troubleshooting.md").read_text("utf-8"),
        re.M,
    )
    assert sorted(listed) == sorted(Check)


def test_every_module_that_the_architecture_names_exists():
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs/architecture.md").read_text("utf-8"))
    found = [any((top / name).exists() for top in (ROOT, ROOT / "station")) for name in named]
    assert len(named) > 10 and all(found), named
