import shutil
from pathlib import Path

import pytest

from tests.factory import RECIPE, add_recipe, coupon, prepare, save

MICROSTRIP = """
name = "c"
files = "{lot}/{serial}_{length}.s2p"
[structures.top]
lengths = ["100 mm", "200 mm"]
geometry = { kind = "microstrip", width = "3 mm", height = "1.55 mm", thickness = "50 um" }
limits = [
    { metric = "dk", at = "1 GHz", min = 4, max = 5 },
    { metric = "df", at = "1 GHz", max = 0.025 },
]
"""


def values(result):
    return {metric["name"]: metric["value"] for metric in result["metrics"]}


@pytest.mark.engines("sqlite", "postgresql")
def test_a_coupons_impedance_is_judged_without_its_launches(station):
    limit = '{ metric = "impedance", min = "76.5 ohm", max = "93.5 ohm" }, { metric = "loss"'
    prepare(station, RECIPE.replace('{ metric = "loss"', limit))
    save("A/1_L3.s4p", coupon(ohm=42.5))
    save("A/2_L3.s4p", coupon(ohm=48))
    station("ingest", "A", "--recipe", "board")
    results = station.json("results")
    assert [values(r)["impedance"] for r in results] == pytest.approx([85, 96], abs=1)
    assert [(r["verdict"], r["faults"]) for r in results] == [("pass", []), ("fail", [])]


def test_a_real_coupons_dk_df_and_impedance_are_stored(station, data):
    Path("A").mkdir()
    for mm in (100, 200):
        shutil.copy(data / f"fr4-microstrip/2018/line_{mm}mm.s2p", f"A/1_{mm}mm.s2p")
    add_recipe(station, MICROSTRIP)
    station("ingest", "A", "--recipe", "c")
    [result] = station.json("results")
    found = values(result)
    assert (result["verdict"], result["faults"]) == ("pass", [])
    assert found["dk"] == pytest.approx(4.45, abs=0.1)
    assert found["df"] == pytest.approx(0.017, abs=0.003)
    assert found["impedance"] == pytest.approx(48.0, abs=0.7)
