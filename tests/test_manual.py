"""The manual's commands, recipes and code, run as they are written."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from station.checklist import Check
from station.recipes.recipe import parse_recipe

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)


def follow(station, page):
    """Save a page's recipes under the names in their first lines, and run its commands."""
    for recipe in blocks(page, "toml"):
        Path(recipe.split()[1]).write_text(recipe, encoding="utf-8")
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        program, *words = shlex.split(line)
        assert program == "station"
        station(
            *(
                match
                for word in words
                for match in (sorted(Path().glob(word)) if "*" in word else [word])
            )
        )


def test_the_readmes_first_coupon_and_the_python_example(station, demo, capsys):
    Path("measurements/A").mkdir(parents=True)
    for name, golden in (("short", "1_4in"), ("long", "1_8in"), ("measurements/A/7_L3", "2_4in")):
        shutil.copy(demo / f"golden/{golden}.s4p", f"{name}.s4p")
    follow(station, "README.md")
    exec(blocks("docs/api.md", "python")[0], {})
    assert capsys.readouterr().out.endswith("A 7 pass\n")
    names = {}
    exec(blocks("docs/api.md", "python")[1], names)
    assert (names["line"].nports, set(names["metrics"]["serial"])) == (2, {"7"})


def test_the_tutorial_shows_what_it_says(station, demo):
    Path("station-demo").symlink_to(demo)
    follow(station, "docs/tutorial.md")
    boards = [lot["boards"] for lot in station.json("lots")]
    assert (boards[0]["pass"], boards[1]["marginal"] > 3, boards[3]["fail"] > 3) == (6, True, True)


def test_the_assemblies_page_finds_the_demos_swap_and_its_crosstalk(station, demo):
    Path("station-demo").symlink_to(demo)
    follow(station, "docs/assemblies.md")
    reasons = {one["serial"]: one["reason"] for one in station.json("results") if one["reason"]}
    assert list(reasons) == ["002", "004"]
    assert reasons["002"].startswith("Swapped pair") and "Power-sum NEXT" in reasons["004"]
    assert len(parse_recipe(Path("my-set.toml").read_text()).structures["cable"].file_paths) == 6


def test_the_recipe_in_the_reference_is_valid():
    assert list(parse_recipe(blocks("docs/recipes.md", "toml")[0]).structures) == ["L3", "pair"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_page(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_manual_lists_every_check():
    listed = re.findall(
        r"^\| `([a-z-]+)` \| .* \| .* \|$", (ROOT / "docs/files.md").read_text("utf-8"), re.M
    )
    assert sorted(listed) == sorted(Check)


def test_every_module_that_the_architecture_names_exists():
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs/architecture.md").read_text("utf-8"))
    found = [any((top / name).exists() for top in (ROOT, ROOT / "station")) for name in named]
    assert len(named) > 10 and all(found), named
