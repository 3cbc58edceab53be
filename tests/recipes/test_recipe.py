from pathlib import Path

import pytest

from station.errors import InputError
from station.recipes.recipe import parse_recipe
from tests.factory import RECIPE, add_recipe, prepare


def test_a_changed_recipe_is_a_new_version_and_the_old_one_is_kept(station):
    assert "version 1" in add_recipe(station, RECIPE).stdout
    assert "Unchanged" in add_recipe(station, RECIPE).stdout
    assert "version 2" in add_recipe(station, RECIPE.replace("0.40", "0.45")).stdout
    assert [r["version"] for r in station.json("recipe", "list")] == [2]
    assert [bool(r["retired_at"]) for r in station.json("recipe", "list", "--all")] == [True, False]
    assert "0.45" in station("recipe", "show", "board").stdout
    assert station.json("recipe", "show", "board", "--version", 1)["source"] == RECIPE
    assert "there are: board" in station.refusal("recipe", "show", "bord")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.engines("sqlite", "postgresql")
def test_a_recipe_may_be_saved_as_windows_does(station, encoding):
    Path("r.toml").write_text(RECIPE.replace("board", "Prüfling"), encoding, newline="\r\n")
    assert station.json("recipe", "add", "r.toml")["name"] == "Prüfling"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("length =", "lenght =", "Did you mean 'length"),
        ('"4 in"', "4", "structures.L3.length: '4' is not a length with its unit"),
        ('"loss"', '"los"', "Did you mean 'loss'"),
        ('at = "4 GHz", ', "", "needs a frequency"),
        ("0.40 dB/in", "0.40 ohm", "not a loss per length"),
        ("0.40 dB/in", "0,40 dB/in", "decimal point"),
        ("0.40", "-0.40", "without a minus sign"),
        ("max =", 'min = "1 dB/in", max =', "is above max"),
        (', max = "0.40 dB/in"', "", "needs `min`, `max` or both"),
        ("{serial}", "{board}", "can only have"),
        ('length = "4 in"', 'lengths = ["4 in", "8 in"]', "needs {length}"),
        ('length = "4 in"', 'lengths = ["4 in", "101.6 mm"]', "must all differ"),
        ('prober = "probe"', 'via_stub = "1 mil"', "needs a prober"),
        ('prober = "probe"', 'method = "lut"', "needs one length and a prober"),
        ('name = "board"', "", "name: is missing"),
        ('"board"', "“board”", "curly quotes"),
        ('"4 in"', "4 in", 'Write `length = "4 in"`'),
    ],
)
def test_a_mistake_is_named(old, new, cause):
    with pytest.raises(InputError) as refusal:
        parse_recipe(RECIPE.replace(old, new))
    assert cause in str(refusal.value)


def test_a_limit_is_converted_to_its_metrics_unit():
    [limit] = parse_recipe(RECIPE.replace("0.40 dB/in", "0.2 dB/cm")).structures["L3"].limits
    assert (limit.lower, limit.upper) == (None, 0.508)


@pytest.mark.parametrize(
    ("structure", "caution"),
    [
        ('length = "4 in"\ndk = 4', "the fixture stays in its loss"),
        ('length = "4 in"\nprober = "probe"', "has no `dk`"),
        ('kind = "cable"\nlength = "3 m"', "a cable of the wrong length"),
        (
            'length = "4 in"\nprober = "probe"\ndk = 4\n'
            'limits = [{ metric = "loss", at = "28 GHz", max = "2 dB/in" }]',
            "its LUT entry stops at 20 GHz",
        ),
    ],
)
def test_adding_a_recipe_warns_of_what_it_cannot_notice(station, structure, caution):
    prepare(station)
    [warning] = add_recipe(station, f'name = "a"\n[structures.x]\n{structure}').stderr.splitlines()
    assert caution in warning
