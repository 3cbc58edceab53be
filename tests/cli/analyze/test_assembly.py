from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from station.simulate import assembly as sim
from station.simulate.cable import Cable
from tests.assemblies import TWINAX, TWISTED, bundle_of
from tests.cable_sets import shuffled_order
from tests.paper_cables import as_touchstone

HZ = np.linspace(20e6, 6e9, 300)
TWO = sim.Assembly((Cable(1), Cable(1.02)))
PAIRS = ("--pair", "TX=1-3,2-4", "--pair", "RX=5-7,6-8")


def saved(sweep):
    Path(name := f"cable.s{sweep.ports}p").write_bytes(as_touchstone(sweep))
    return name


def test_real_pairs_in_a_shuffled_16_port_have_the_figures_that_they_have_alone(station, data):
    order = shuffled_order(4, np.random.default_rng(7))
    name = saved(sim.on_ports(*bundle_of(data, TWINAX), order))
    report = station.json("analyze", "assembly", name, "--at", "6GHz")
    assert report["crosstalk"] == []
    by_ports = {frozenset(np.ravel(pair["thru"]).tolist()): pair for pair in report["pairs"]}
    published = zip(TWINAX, (4.64, 6.66, 9.18, 10.41), (5.86, 10.82, 15.87, 20.90), strict=True)
    for thru, (_, loss_db, delay_ns) in zip(order, published, strict=True):
        pair = by_ports[frozenset(np.ravel(thru.paths).tolist())]
        assert pair["faults"] == []
        assert pair["points"][0]["insertion_loss_db"] == pytest.approx(loss_db, abs=0.05)
        assert pair["delay_s"] * 1e9 == pytest.approx(delay_ns, abs=0.05)

    # Stated pairs are measured from the same end as the single files are.
    pairs = [f"--pair={thru}" for thru in order]
    report = station.json("analyze", "assembly", name, "--at", "6GHz", *pairs)
    for pair, file in zip(report["pairs"], TWINAX, strict=True):
        alone = station.json("analyze", "cable", data / file, "--at", "6GHz")
        for key in ("delay_s", "skew_s", "smallest_detectable"):
            assert pair[key] == pytest.approx(alone[key], rel=1e-3)
        [point], [own] = pair["points"], alone["points"]
        assert {key: point[key] for key in own} == pytest.approx(own, abs=1e-3)


def test_the_json_has_each_pair_and_the_worst_crosstalk_of_each_path(station):
    sweep = TWO.sweep(HZ)
    report = station.json("analyze", "assembly", saved(sweep), "--length", "1m")
    assert [(pair["name"], pair["thru"], pair["faults"]) for pair in report["pairs"]] == [
        ("1", [[1, 3], [2, 4]], []),
        ("2", [[5, 7], [6, 8]], []),
    ]
    assert report["warnings"] == []
    assert report["pair_skew_s"] == pytest.approx(0.02 / 0.7 / 2.998e8, abs=2e-12)
    worst = {(c["victim"], c["aggressor"], c["kind"]): c for c in report["crosstalk"]}
    assert len(worst) == 4
    legs = np.array([1, -1])
    ends = np.abs([legs @ sweep.s[:, n : n + 2, n + 4 : n + 6] @ legs / 2 for n in (0, 2)])
    assert worst["1", "2", "next"]["worst_loss_db"] == pytest.approx(
        -20 * np.log10(ends.max()), abs=0.01
    )
    assert worst["1", "2", "next"]["frequency_hz"] == pytest.approx(HZ[ends.max(axis=0).argmax()])


def test_a_miswiring_is_told_with_its_pins(station):
    name = saved(replace(TWO, faults=(sim.Reversed(1),)).sweep(HZ))
    pins = ("--pin", "5=A5", "--pin", "7=B5", "--pin", "8=B6")
    shown = " ".join(station("analyze", "assembly", name, *PAIRS, *pins).stdout.split())
    assert "Wire map: reversed. Pin A5 goes to B6, not B5; 6 goes to B5, not B6." in shown
    [_, reversed_pair] = station.json("analyze", "assembly", name, *PAIRS)["pairs"]
    assert [fault["kind"] for fault in reversed_pair["faults"]] == ["reversed"]


def test_inspect_shows_the_pairs_that_it_finds(station):
    order = [sim.Thru(((n, n + 4), (n + 1, n + 5))) for n in (1, 3)]
    shown = station("inspect", saved(TWO.sweep(HZ, order))).stdout
    assert "1-5,2-6" in shown and "3-7,4-8" in shown


@pytest.mark.parametrize(
    ("ports", "options", "cause"),
    [
        (7, (), "cannot be odd"),
        (6, (), "Measure both wires"),
        (2, (), "station analyze cable"),
        (8, ("--pair", "1-3,2-9"), "port 9"),
        (8, ("--pin", "12=B7"), "pin B7 is stated to be on port 12"),
    ],
)
def test_ports_that_the_file_lacks_are_refused(station, ports, options, cause):
    order = [sim.Thru(((n, n + 1), (n + 2, n + 3))) for n in (1, 5)]
    sweep = TWO.sweep(HZ, order)
    name = saved(replace(sweep, s=sweep.s[:, :ports, :ports]))
    assert cause in station.refusal("analyze", "assembly", name, *options)


@pytest.mark.parametrize(
    "options",
    [("--pair", "1-3"), ("--pair", "1-3,2-4", "--pair", "4-7,6-8"), ("--pin", "B5")],
)
def test_a_wrong_pair_or_pin_is_a_misuse(station, options):
    station.misuse("analyze", "assembly", saved(TWO.sweep(HZ[:20])), *options)


def test_a_remark_on_only_some_pairs_names_them(station, data):
    name = saved(sim.on_ports(*bundle_of(data, TWISTED), sim.usual_order(3)))
    report = station.json("analyze", "assembly", name, "--accept", "gain")
    assert report["accepted"] == ["gain"]
    assert [text.partition(":")[0] for text in report["warnings"]] == ["Pair 3"]
    assert all(text.startswith("Pair") for text in report["notes"] if "ends hide" in text)


@pytest.mark.parametrize(("command", "ports"), [("cable", 4), ("assembly", 8)])
def test_a_frequency_outside_the_sweep_gets_one_warning(station, command, ports):
    sweep = TWO.sweep(HZ)
    name = saved(replace(sweep, s=sweep.s[:, :ports, :ports]))
    report = station.json("analyze", command, name, "--length=1m", "--at=6GHz", "--at=7GHz")
    [warning] = report["warnings"]
    assert "at 7 GHz," in warning and "from 20 MHz to 6 GHz" in warning
