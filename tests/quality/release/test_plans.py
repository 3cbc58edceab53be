"""Plans, and the lists of serials that they are read from."""

import re
from pathlib import Path

import pytest

from station.errors import InputError
from station.formats.serial_lists import read_serials
from station.formats.text import RawFile
from station.quality.release.holds import Kind
from tests.quality.release.plant import BOARD, PASS, day


def test_a_recipe_can_require_a_plan_and_the_boards_must_fit_it(plant, station):
    plant.recipe(BOARD + "[release]\nrequire_plan = true")
    station("reanalyze")
    plant.is_held(("no-plan", None))
    plant.test("70", PASS, day(1))
    plant.lot("plan", "--quantity", 1, "--set", "Laminate batch=B17")
    plant.is_held(("unplanned", None))

    Path("plan.csv").write_text("Lot;S/N;Customer\nL2041;1;Example\n;7;Example\nL9;8;Other\n")
    plant.lot("plan", "--serials", "plan.csv")
    plant.is_held(("missing", "7"), ("unplanned", "70"))
    plant.withdraw("70")
    plant.dispose("7", "scrap")
    plant.lot("plan", "--quantity", 2, "--set", "order=4711")
    assert plant.is_in_order()["plan"] == {
        "quantity": 2,
        "serials": ["1", "7"],
        "facts": {"laminate_batch": "B17", "customer": "Example", "order": "4711"},
    }
    assert "removed the list of serials" in plant.lot("plan", "--quantity", 1)["warnings"][0]


@pytest.mark.parametrize(
    "text",
    [
        "007\n008\n",
        '\ufeff"007"\r\n\r\n 008 ,\r\n',
        "Lot L1\nSerial No.\n007\n008",
        "n,sn\n1,007\n2,008",
    ],
)
def test_serials_are_read_as_people_list_them(text):
    assert read_serials(RawFile("list.txt", text.encode()), "L1").serials == ("007", "008")


@pytest.mark.parametrize(
    ("text", "place"),
    [("Boards\n007\n008", "line 1"), ("Lot 7\n007", "line 1"), ("007\n008\n2 boards", "line 3")],
)
def test_a_title_or_a_total_is_not_planned_as_a_board(text, place):
    with pytest.raises(InputError, match=f"{place}: .* does not look like the other serials"):
        read_serials(RawFile("list.txt", text.encode()), "L1")
    assert len(read_serials(RawFile("list.txt", f"serial\n{text}".encode()), "L1").serials) > 1


@pytest.mark.parametrize(
    ("cells", "is_fact"), [("xxx", True), ("x  ", False), (" x ", False), ("x x", False)]
)
def test_a_remark_on_some_boards_is_not_a_fact_of_the_lot(cells, is_fact):
    text = "serial,note\n" + "".join(f"{serial},{cell}\n" for serial, cell in enumerate(cells))
    found = read_serials(RawFile("list.csv", text.encode()), "L1")
    assert (found.facts, len(found.warnings)) == (({"note": "x"}, 0) if is_fact else ({}, 1))


def test_the_manual_lists_every_kind_of_hold():
    page = (Path(__file__).parents[3] / "docs/release.md").read_text("utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page[page.index("## Holds") : page.index("## Plans")], re.M)
    assert sorted(re.findall(r"`(.*?)`", " ".join(rows))) == sorted(Kind)
