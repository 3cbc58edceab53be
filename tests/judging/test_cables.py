import shutil
from pathlib import Path

import numpy as np
import pytest

from station.errors import InputError
from station.recipes.recipe import parse_recipe
from station.simulate.cable import Cable, Connector, Crimp, Open
from tests.factory import add_recipe
from tests.paper_cables import as_touchstone

HZ = np.linspace(10e6, 6e9, 600)
HEAD = 'name = "c"\nfiles = "{lot}/{serial}.s4p"\n[structures.pair]\nkind = "cable"\n'
TWO_METRES = HEAD + 'length = "2 m"\nvelocity_factor = 0.7\n'


def ingest(station, recipe, *cables):
    add_recipe(station, recipe)
    Path("A").mkdir(exist_ok=True)
    for serial, cable in enumerate(cables):
        Path(f"A/{serial}.s4p").write_bytes(as_touchstone(cable.four_port(HZ)))
    station("ingest", "A", "--recipe", "c")
    return station.json("results")


def metrics(result):
    return {metric["name"]: metric for metric in result["metrics"]}


def test_a_mask_gives_its_worst_margin_and_where_that_is(station):
    limit = (
        'limits = [{ metric = "insertion_loss", mask = [["1 GHz", "2 dB"], ["4 GHz", "2.5 dB"]] }]'
    )
    good, bad = ingest(station, TWO_METRES + limit, Cable(2), Cable(2, conductor_db_per_m=0.6))
    # 2 m of 0.5 or 0.6 dB/m/√GHz and 0.05 dB/m/GHz lose 2.4 and 2.8 dB at 4 GHz.
    for result, margin_db, verdict in ((good, 0.1, "pass"), (bad, -0.3, "fail")):
        worst = metrics(result)["insertion_loss_margin"]
        assert (worst["value"], worst["frequency_hz"]) == (pytest.approx(margin_db, abs=0.02), 4e9)
        assert result["verdict"] == verdict


@pytest.mark.parametrize("metric", ["insertion_loss", "loss_deviation"])
def test_a_mask_that_reaches_beyond_the_sweep_does_not_pass(station, metric):
    limit = f'limits = [{{ metric = "{metric}", mask = [["1 GHz", "9 dB"], ["8 GHz", "9 dB"]] }}]'
    assert ingest(station, TWO_METRES + limit, Cable(2))[0]["verdict"] == "error"


def test_delay_length_and_skew_of_either_sign(station):
    limit = 'limits = [{ metric = "skew", max = "10 ps" }]'
    [result] = ingest(station, TWO_METRES + limit, Cable(2, skew_s=-15e-12))
    found = {name: metric["value"] for name, metric in metrics(result).items()}
    assert found["delay"] == pytest.approx(2 / 0.7 / 0.2998, rel=0.005)
    assert found["length"] == pytest.approx(2, rel=0.005)
    assert (found["skew"], result["verdict"]) == (pytest.approx(15, abs=0.5), "fail")


@pytest.mark.parametrize(
    ("rule", "verdicts"),
    [
        ("", ["unjudged", "fail", "fail"]),
        ('fail_on = ["open", { kind = "resistive", above = "12 ohm" }]', ["pass", "pass", "fail"]),
        ('fail_on = [{ kind = "resistive", above = "8 ohm" }, "open"]', ["pass", "fail", "fail"]),
    ],
)
@pytest.mark.engines("sqlite", "postgresql")
def test_the_recipe_says_which_faults_fail_and_all_are_stored(station, rule, verdicts):
    plug = Connector(1.5e-9, 0.4e-12)
    Path("pair.s2p").write_bytes(as_touchstone(plug.pair(HZ)))
    station("lut", "add", "pair.s2p", "--connector", "plug")
    cables = [
        Cable(2, connectors=(plug, plug), faults=f) for f in ((), (Crimp(0.7, 5),), (Open(1.2),))
    ]
    results = ingest(station, f'{TWO_METRES}connector = "plug"\n{rule}', *cables)
    assert [result["verdict"] for result in results] == verdicts
    [crimp], [gap] = results[1]["faults"], results[2]["faults"]
    assert (crimp["kind"], crimp["resistance_ohm"]) == ("resistive", pytest.approx(10, rel=0.03))
    assert [crimp["position_m"], gap["position_m"]] == pytest.approx([0.7, 1.2], abs=0.01)
    [same] = station.json(
        "analyze",
        "cable",
        "A/1.s4p",
        "--length",
        "2m",
        "--velocity-factor",
        0.7,
        "--connector",
        "plug",
    )["faults"]
    assert same["resistance_ohm"] == crimp["resistance_ohm"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("", "needs its `length` or its `velocity_factor`"),
        ('lengths = ["1 m", "2 m"]', "not a setting of a cable"),
        ('length = "2 m"\nfail_on = ["crush"]', "'crush' is not a fault"),
        (
            'length = "2 m"\nlimits = [{ metric = "loss", at = "1 GHz", max = "1 dB/in" }]',
            "not a metric of a cable",
        ),
        (
            'length = "2 m"\nlimits = [{ metric = "return_loss", at = "1 GHz", min = "-10 dB" }]',
            "minus sign",
        ),
        (
            'length = "2 m"\nlimits = [{ metric = "return_loss", mask = [["1 GHz", "9 dB"]] }]',
            "two or more",
        ),
    ],
)
def test_a_mistake_in_a_cables_recipe_is_named(settings, cause):
    with pytest.raises(InputError) as refusal:
        parse_recipe(HEAD + settings)
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("rule", "verdict"),
    [("", "error"), ('fail_on = ["soft"]', "error"), ('fail_on = ["open"]', "pass")],
)
def test_a_cable_that_could_not_be_searched_passes_only_if_the_recipe_allows(
    station, rule, verdict
):
    limit = 'limits = [{ metric = "insertion_loss", at = "40 MHz", max = "1 dB" }]'
    add_recipe(station, f"{TWO_METRES}{limit}\n{rule}")
    Path("A").mkdir()
    Path("A/1.s4p").write_bytes(as_touchstone(Cable(2).four_port(np.linspace(1e6, 50e6, 201))))
    station("ingest", "A", "--recipe", "c")
    [result] = station.json("results")
    assert (result["verdict"], metrics(result)["insertion_loss"]["verdict"]) == (verdict, "pass")
    said = result["notes"] if verdict == "pass" else [result["reason"]]
    assert any("could not have shown" in text for text in said)


@pytest.mark.parametrize(("above", "warned"), [("0.5 ohm", True), ("5 ohm", False)])
def test_a_rule_for_smaller_faults_than_can_be_seen_is_named(station, above, warned):
    rule = f'fail_on = [{{ kind = "resistive", above = "{above}" }}]'
    [result] = ingest(station, TWO_METRES + rule, Cable(2))
    assert any("asks for smaller faults" in text for text in result["warnings"]) == warned


def test_real_twinax_passes_with_no_fault(station, data):
    Path("A").mkdir()
    structures = ""
    for metres in (1, 2, 3, 4):
        shutil.copy(data / f"sas-twinax/cable_{metres}m.s4p", f"A/1_m{metres}.s4p")
        structures += f'[structures.m{metres}]\nkind = "cable"\nlength = "{metres} m"\n'
        structures += 'limits = [{ metric = "insertion_loss", at = "6 GHz", max = "11 dB" }]\n'
    add_recipe(station, 'name = "c"\nfiles = "{lot}/{serial}_{structure}.s4p"\n' + structures)
    station("ingest", "A", "--recipe", "c")
    results = station.json("results")
    assert [(r["verdict"], r["faults"]) for r in results] == [("pass", [])] * 4
    losses = [metrics(r)["insertion_loss"]["value"] for r in results]
    assert losses == pytest.approx([4.64, 6.66, 9.18, 10.41], abs=0.05)
    assert metrics(results[0])["impedance"]["value"] == pytest.approx(103, abs=1.5)
