"""Assemblies from their recipe to their stored verdict. The cables are simulated, unless named."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from station.formats.sweeps import read_sweep
from station.formats.text import RawFile
from station.judging.evaluate import evaluate, read_files, take_readings
from station.recipes.recipe import parse_recipe
from station.rf.networks.network import Sweep
from station.rf.networks.ports import of_ports
from station.simulate.assembly import Assembly, Cut, Reversed, Swapped, side_by_side
from station.simulate.cable import Cable, Connector, Crimp
from tests.assemblies import real
from tests.factory import add_recipe
from tests.paper_cables import as_touchstone
from tests.records import sql

HZ = np.linspace(20e6, 6e9, 300)
HEAD = """name = "c"
files = "{lot}/{serial}.s*p"
[structures.cable]
kind = "assembly"
length = "1 m"
velocity_factor = 0.7
"""
PORTS = 'pairs = { A = "1-3,2-4", B = "5-7,6-8", C = "9-11,10-12" }\n'
THREE = Assembly((Cable(1),) * 3)
PSNEXT = 'limits = [{ metric = "psnext_loss", at = "5 GHz", min = "%s dB" }]\n'


def judged(recipe, sweep):
    structure = parse_recipe(recipe).structures["cable"]
    file = RawFile(f"1.s{sweep.ports}p", as_touchstone(sweep))
    return evaluate(structure, read_files(structure, [file]), None)


def values(outcome, name):
    return {metric.pair: metric.value for metric in outcome.metrics if metric.name == name}


def ingest(station, recipe, *sweeps, status=0):
    add_recipe(station, recipe)
    Path("A").mkdir()
    for serial, sweep in enumerate(sweeps):
        Path(f"A/{serial}.s{sweep.ports}p").write_bytes(as_touchstone(sweep))
    return station("ingest", "A", "--recipe", "c", status=status)


def without(sweep, rows, columns):
    """Return it as a switch that skips the paths between these ports saves it."""
    s, rows, columns = sweep.s.copy(), np.array(rows)[:, None] - 1, np.array(columns) - 1
    s[:, rows, columns] = s[:, columns, rows] = 0
    return replace(sweep, s=s)


@pytest.mark.engines("sqlite", "postgresql")
def test_metrics_and_faults_are_stored_with_their_pair_and_pins(station):
    recipe = HEAD + PSNEXT % 35
    recipe += """[structures.cable.pairs]
A = { thru = "1-3,2-4", pins = [["A2", "B2"], ["A3", "B3"]] }
B = { thru = "5-7,6-8", pins = [["A5", "B5"], ["A6", "B6"]] }
C = "9-11,10-12"
"""
    cables = THREE, replace(THREE, faults=(Swapped(0, 1),)), replace(THREE, leaks=((1, 2, 20.0),))
    ingest(station, recipe, *(cable.sweep(HZ) for cable in cables))
    good, swapped, leaky = station.json("results")
    assert (good["verdict"], good["warnings"]) == ("pass", [])
    assert {metric["pair"] for metric in good["metrics"]} == {"A", "B", "C"}
    assert swapped["verdict"] == "fail" and "A2 goes to B5, not B2" in swapped["reason"]
    faults = sql("SELECT serial, kind, pair, pins FROM report_faults ORDER BY pair")
    assert [row[:3] for row in faults] == [("1", "swapped", "A"), ("1", "swapped", "B")]
    assert {"B2", "B3", "B5", "B6"} <= set(faults[0][3].split(", "))
    failed = "SELECT serial, pair FROM report_metrics WHERE metric_verdict = 'fail' ORDER BY pair"
    assert sql(failed) == [("2", "B"), ("2", "C")]
    assert "Power-sum NEXT loss at 5 GHz" in leaky["reason"] and "Also in pair" in leaky["reason"]
    assert " (pair B)" in station("results", "--serial", "0").stdout
    assert station("results", "--csv").stdout.splitlines()[1].endswith(",A")


def test_the_power_sum_is_that_of_the_named_aggressors_at_the_worse_end():
    sweep = replace(THREE, leaks=((0, 1, 10.0),)).sweep(HZ)
    at = int(np.argmin(abs(HZ - 5e9)))

    def power(victim, aggressor):
        legs = np.array([1, -1])
        return (
            abs(legs @ sweep.s[at, victim : victim + 2, aggressor : aggressor + 2] @ legs / 2) ** 2
        )

    near, far = (power(4 + end, end) + power(4 + end, 8 + end) for end in (0, 2))
    head = HEAD + 'record_at = ["5 GHz"]\n'
    assert values(judged(head + PORTS, sweep), "psnext_loss")["B"] == pytest.approx(
        -10 * np.log10(max(near, far)), abs=0.01
    )
    named = PORTS.replace('"5-7,6-8"', '{ thru = "5-7,6-8", next = ["C"], receiver = "far" }')
    named = named.replace('"1-3,2-4"', '{ thru = "1-3,2-4", next = [] }')
    outcome = judged(head + named + PSNEXT % 20, sweep)
    found = values(outcome, "psnext_loss")
    assert found["B"] == pytest.approx(-10 * np.log10(power(6, 10)), abs=0.01)
    assert (outcome.verdict, set(found)) == ("pass", {"B", "C"})


def test_a_sum_over_fewer_aggressors_than_the_recipe_names_can_fail_but_not_pass():
    sweep = without(THREE.sweep(HZ), range(1, 5), range(9, 13))
    outcome = judged(HEAD + PORTS + PSNEXT % 20, sweep)
    assert outcome.verdict == "error" and "lacks the NEXT from C" in outcome.reason
    assert values(outcome, "psnext_loss")["A"] is None
    assert judged(HEAD + PORTS + PSNEXT % 70, sweep).verdict == "fail"


def test_the_skew_between_pairs_is_from_the_quickest():
    cable = Assembly((Cable(1.01), Cable(1), Cable(1.03)))
    limit = 'limits = [{ metric = "pair_skew", max = "100 ps" }]'
    outcome = judged(HEAD + "pairs = 3\n" + limit, cable.sweep(HZ))
    ps_per_cm = 0.01 / 0.7 / 2.998e8 * 1e12
    expected = {"1": ps_per_cm, "2": 0, "3": 3 * ps_per_cm}
    assert values(outcome, "pair_skew") == pytest.approx(expected, abs=1.5)
    assert outcome.verdict == "fail" and outcome.reason.startswith("Pair 3: Skew between pairs")


def test_a_reason_for_many_failing_pairs_tells_the_worst_and_names_the_others():
    cable = Assembly(tuple(Cable(1, conductor_db_per_m=0.6 + (n == 4) / 5) for n in range(6)))
    limit = 'limits = [{ metric = "insertion_loss", at = "4 GHz", max = "1 dB" }]'
    reason = judged(HEAD + limit, cable.sweep(HZ[1::2])).reason
    assert reason.startswith("Pair 5: Insertion loss at 4 GHz is ")
    assert float(reason.split()[8]) == pytest.approx(0.8 * 2 + 0.05 * 4, abs=0.005)
    assert reason.endswith("above its maximum of 1 dB. Also in pairs 1, 2, 3, 4 and 6.")


def test_wire_map_faults_fail_whatever_the_recipe_says():
    sweep = replace(THREE, faults=(Reversed(1),)).sweep(HZ)
    outcome = judged(HEAD + PORTS + 'fail_on = ["open", "short"]', sweep)
    assert outcome.verdict == "fail" and outcome.reason.startswith("Reversed polarity")
    assert [pair["verdict"] for pair in outcome.details["pairs"]] == ["pass", "fail", "pass"]
    wires = outcome.details["wire_map"]["wires"]
    assert [(w["far"], *w["found"]) for w in wires if w["fault"]] == [("7", "8"), ("8", "7")]


def test_a_broken_pair_fails_with_its_place_and_is_no_error_for_its_missing_values():
    sweep = replace(THREE, faults=(Cut(2, 0.4),)).sweep(HZ)
    limit = 'limits = [{ metric = "insertion_loss", at = "4 GHz", max = "3 dB" }]\n'
    outcome = judged(HEAD + PORTS + limit, sweep)
    [flagged] = outcome.faults
    assert (outcome.verdict, flagged.fault.kind, flagged.pair) == ("fail", "open", "C")
    assert flagged.fault.position_m == pytest.approx(0.4, abs=0.02)


def test_one_badly_measured_pair_is_an_error_unless_another_has_a_fault():
    def with_gain(cable):
        sweep = cable.sweep(HZ)
        sweep.s[:, :4, :4] *= 1.3
        return judged(HEAD + PORTS + PSNEXT % 70, sweep)

    outcome = with_gain(THREE)
    assert (outcome.verdict, outcome.details["check"]) == ("error", "gain")
    assert outcome.reason.startswith("Pair A: ")
    outcome = with_gain(Assembly((Cable(1), Cable(1, faults=(Crimp(0.5, 10),)), Cable(1))))
    assert outcome.verdict == "fail" and outcome.reason.startswith("Pair B: Resistive fault at 0.")
    assert any(text.startswith("Pair A: ") and "gain" in text for text in outcome.warnings)


def test_each_pair_has_its_connectors_removed_through_the_table(station):
    plug = Connector(1.5e-9, 0.4e-12)
    Path("pair.s2p").write_bytes(as_touchstone(plug.pair(HZ)))
    station("lut", "add", "pair.s2p", "--connector", "plug")
    cable = Assembly((Cable(1, connectors=(plug, plug)),) * 2)
    ingest(station, HEAD + 'connector = "plug"\nrecord_at = ["4 GHz"]', cable.sweep(HZ))
    [result] = station.json("results")
    found = [m["value"] for m in result["metrics"] if m["name"] == "insertion_loss"]
    # 1 m of 0.5 dB/m/√GHz and 0.05 dB/m/GHz.
    assert found == pytest.approx([1.2, 1.2], abs=0.02)
    assert result["method"] == "connectors removed"


@pytest.mark.parametrize(
    ("settings", "ports", "cause"),
    [
        ("", 7, "cannot be odd"),
        (PORTS, 8, "pair C is stated to use port 9"),
        ("pairs = 3", 8, "has 2 pairs on 8 ports, and the recipe expects 3"),
    ],
)
def test_a_file_with_the_wrong_ports_is_refused(station, settings, ports, cause):
    sweep = THREE.sweep(HZ[::3])
    sweep = replace(sweep, s=sweep.s[:, :ports, :ports])
    assert cause in ingest(station, HEAD + settings, sweep, status=1).stderr


def test_a_sweep_too_narrow_for_its_specification_is_an_error():
    limit = 'limits = [{ metric = "icn", max = "9 mV" }]'
    outcome = judged(HEAD + 'spec = "ieee-802.3bj-cr4"\n' + limit, THREE.sweep(HZ))
    assert outcome.verdict == "error" and "ICN has no value" in outcome.reason
    assert "Insertion loss has no valid value at 12.891 GHz" in outcome.reason
    assert "measured only from 20 MHz to 6 GHz" in outcome.reason


def test_pages_get_the_crosstalk_matrix_and_the_curves_that_were_judged():
    mask = 'limits = [{ metric = "next_loss", mask = [["1 GHz", "50 dB"], ["6 GHz", "30 dB"]] }]'
    sweep = THREE.sweep(HZ)
    outcome = judged(HEAD + PORTS + mask, sweep)
    structure = parse_recipe(HEAD + PORTS + mask).structures["cable"]
    sources = read_files(structure, [RawFile("1.s12p", as_touchstone(sweep))])
    curves = take_readings(structure, sources, None).curves("next_loss")
    hz = np.linspace(1e9, 6e9, 251)
    margins = {
        name: min(np.interp(hz, HZ, curve.db) - np.linspace(50, 30, 251))
        for name, curve in curves.items()
    }
    assert values(outcome, "next_loss_margin") == pytest.approx(margins)
    matrix = outcome.details["crosstalk"]
    assert matrix["next"][0][0] is None and matrix["victims"] == ["A", "B", "C"]
    assert matrix["next"][0][1] == pytest.approx(curves["A"].db.min(), abs=0.05)


def test_real_pairs_in_one_file_get_the_values_that_they_have_alone(data):
    files = [RawFile.read(data / f"sas-twinax/cable_{m}m.s4p") for m in (1, 2)]
    head = HEAD.replace('length = "1 m"\n', 'record_at = ["6 GHz"]\nfail_on = ["open"]\n')
    alone = parse_recipe(head.replace("assembly", "cable")).structures["cable"]
    sweeps = [read_sweep(file).sweep for file in files]
    both = Sweep(sweeps[0].frequency_hz, side_by_side([sweep.s for sweep in sweeps]), 50.0)
    outcome = judged(head, both)
    assert outcome.verdict == "pass"
    assert values(outcome, "insertion_loss") == pytest.approx({"1": 4.64, "2": 6.66}, abs=0.05)
    assert values(outcome, "pair_skew")["2"] == pytest.approx(10820 - 5860, abs=70)
    for pair, file in zip("12", files, strict=True):
        for metric in evaluate(alone, read_files(alone, [file]), None).metrics:
            assert values(outcome, metric.name)[pair] == pytest.approx(metric.value, rel=1e-3)


BACKPLANE = """name = "c"
files = "{lot}/{serial}/{role}.s4p"
[structures.lane]
kind = "assembly"
velocity_factor = 0.5
fail_on = ["open", "short"]
spec = "ieee-802.3bj-kr4"
com = true
record_at = ["12.890625 GHz"]
roles = { thru = "thru", next = "next{aggressor}", fext = "fext{aggressor}" }
pairs.victim = { next = [1, 2, 3], fext = [1, 2] }
"""


def test_the_real_backplane_set_has_its_published_values(station, data):
    add_recipe(station, BACKPLANE)
    shutil.copytree(data / "backplane-crosstalk", "A/1")
    station("ingest", "A", "--recipe", "c")
    [result] = station.json("results")
    found = {metric["name"]: metric["value"] for metric in result["metrics"]}
    assert found["com"] == pytest.approx(3.65, abs=0.05)
    assert found["icn"] == pytest.approx(5.8806, rel=0.002)
    assert found["fom_ild"] == pytest.approx(0.18554, rel=0.01)
    assert found["insertion_loss"] == pytest.approx(23.450, abs=0.02)
    assert result["verdict"] == "pass"


@pytest.mark.parametrize("lacking", ["a wire", "the end of the sweep"])
def test_crosstalk_that_was_measured_in_part_is_missing(lacking):
    sweep = without(THREE.sweep(HZ), [1] if lacking == "a wire" else [1, 2], [9, 10])
    if lacking != "a wire":
        sweep.s[:100] = THREE.sweep(HZ).s[:100]
    outcome = judged(HEAD + PORTS + PSNEXT % 20, sweep)
    assert outcome.verdict == "error" and "NEXT from C at the near end" in outcome.reason
    assert ["between pairs A and C lacks" in text for text in outcome.warnings] == [True]


ONE_VICTIM = f"""{PSNEXT % 20}thru = "1-3,2-4"
roles = {{ thru = "thru", next = "next{{aggressor}}" }}
pairs.victim = {{ next = [1] }}
"""
SET = f"""{HEAD.replace("{serial}.s*p", "{serial}/{role}.s4p")}{PSNEXT % 20}thru = "1-3,2-4"
roles = {{ thru = "thru_{{pair}}", next = "next_{{pair}}_{{aggressor}}", next_once = true }}
"""


@pytest.mark.parametrize(
    ("mistake", "check"),
    [
        (None, None),
        ("port order", "port-order"),
        ("port order, of pairs that are alike", "port-order"),
        ("unplugged", "contact"),
        ("leg", "not-measured"),
    ],
)
def test_a_mistake_in_a_real_crosstalk_file_is_an_error_of_the_bench(data, mistake, check):
    through, near = (
        of_ports(real(data / f"backplane-crosstalk/{name}.s4p"), (1, 3, 2, 4)).select(slice(1, 600))
        for name in ("thru", "next1")
    )
    if "alike" in str(mistake):
        near.s[:, :2, :2] = near.s[:, 2:, 2:] = through.s[:, :2, :2]
    if "port order" in str(mistake):
        near = of_ports(near, (1, 3, 2, 4))
    elif mistake == "unplugged":
        near.s[:, :2] = near.s[:, :, :2] = 1e-5
        near.s[:, 0, 0] = near.s[:, 1, 1] = 0.99
    elif mistake == "leg":
        near = without(near, [1], [3, 4])
    structure = parse_recipe(BACKPLANE.partition("spec =")[0] + ONE_VICTIM).structures["lane"]
    files = [RawFile(f"{i}.s4p", as_touchstone(one)) for i, one in enumerate((through, near))]
    outcome = evaluate(structure, read_files(structure, files), None)
    assert (outcome.verdict, outcome.details.get("check")) == ("error" if check else "pass", check)


def test_near_end_crosstalk_at_one_end_does_not_stand_for_that_at_the_other():
    def structure(receiver):
        pairs = f'pairs = {{ A = {{}}, B = {{ receiver = "{receiver}" }} }}'
        return parse_recipe(SET + pairs).structures["cable"]

    assert structure("near").role_names == ("thru_A", "thru_B", "next_A_B")
    apart, whole = structure("far"), THREE.sweep(HZ)
    assert apart.role_names == ("thru_A", "thru_B", "next_A_B", "next_B_A")

    def outcome(last):
        sweeps = [of_ports(whole, p) for p in ((1, 2, 3, 4), (5, 6, 7, 8), (5, 6, 1, 2))]
        files = [RawFile(f"{i}.s4p", as_touchstone(s)) for i, s in enumerate([*sweeps, last])]
        return evaluate(apart, read_files(apart, files), None)

    far = of_ports(whole, (3, 4, 7, 8))
    assert outcome(far).verdict == "pass"
    assert "lacks the NEXT from A" in outcome(without(far, [1, 2], [3, 4])).reason
    assert "is a copy" in outcome(of_ports(whole, (5, 6, 1, 2))).reason
