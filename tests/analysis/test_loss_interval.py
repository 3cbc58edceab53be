"""The interval on simulated coupons, from the analysis to the report."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

from benchmarks.loss_interval import CONTACTS, coverage
from tests.factory import (
    HZ,
    LAUNCH,
    RECIPE,
    add_recipe,
    at,
    coupon,
    four_port,
    loss_db_per_in,
    network,
    prepare,
    save,
)
from tests.lut_samples import golden
from tests.records import sql


def point(station, *arguments, ghz=8):
    [found] = station.json("analyze", "loss", *arguments, *at(ghz))["points"]
    return found


def behind_contacts(ohm, inches=4):
    """A coupon with this much in series with each leg."""
    s = np.array([[ohm, 100], [100, ohm]]) / (ohm + 100)
    return four_port(network(HZ, np.tile(s, (len(HZ), 1, 1))) ** LAUNCH.leg(inches))


def test_the_interval_holds_the_truth_over_many_lots():
    found = coverage(CONTACTS["0.02 to 0.15 Ω"], of_each_length=4, lots=100)
    assert 92 <= found.of_own_trace.mean() <= 99
    assert 92 <= found.of_lot.mean() <= 99
    assert np.median(found.median_half_width) < 3


def test_golden_boards_that_agree_narrow_the_interval_as_the_build_says(station):
    alone, widths = f"{save('c.s4p', coupon(4))}=4in", []
    for name, scales in {
        "assumed": [(1, 1)],
        "alike": [(1, 1)] * 4,
        "unlike": [(1.05, 1), (0.95, 1.03), (1, 0.97), (1, 1)],
    }.items():
        [entry] = station.json("lut", "build", *golden(*scales), "--prober", name)["entries"]
        promised = entry["details"]["interval"]
        widths.append(point(station, alone, "--prober", name)["interval_db_per_in"])
        by_hz = {p["frequency_hz"]: p["interval_db_per_in"] for p in promised["points"]}
        assert by_hz[8e9] == pytest.approx(widths[-1], rel=0.05)
        assert ("8 or more" in promised["narrower_with"][0]) == (name == "assumed")
    assumed, alike, unlike = widths
    assert 4 * alike < assumed and 4 * alike < unlike


def test_an_entry_without_its_scatter_counts_as_unmeasured_until_it_is_built_again(station):
    alone = (f"{save('c.s4p', coupon(4))}=4in", "--prober", "p")
    station("lut", "build", *golden((1, 1)), "--prober", "p")
    before = point(station, *alone)["interval_db_per_in"]
    sql("""UPDATE lut_entries SET details = '{"doubtful_hz": []}'""")
    assert point(station, *alone)["interval_db_per_in"] == pytest.approx(before, rel=0.02)
    assert station.json("lut", "build", *golden((1, 1)), "--prober", "p")["entries"][0]["changed"]


@pytest.mark.parametrize("method", ["scalar", "equivalent-length"])
def test_a_baselines_interval_holds_the_echoes_that_it_leaves_in(station, method):
    prepare(station)
    files = [f"{save(f'{n}.s4p', coupon(n, ohm=35))}={n}in" for n in (2, 4)]
    inputs = (files[0], "--prober", "probe") if method == "scalar" else files
    found = point(station, *inputs, "--method", method, ghz=16)
    assert abs(found["loss_db_per_in"] - loss_db_per_in(16e9)) < found["interval_db_per_in"]


def test_a_slightly_poor_contact_widens_the_interval_and_a_clear_one_can_be_accepted(station):
    save("8.s4p", coupon(8))
    for ohm, accept in ((2, ()), (8, ("--accept", "contact"))):
        files = (f"{save('4.s4p', behind_contacts(ohm))}=4in", "8.s4p=8in")
        found = point(station, *files, *accept)
        error = loss_db_per_in(8e9) - found["loss_db_per_in"]
        assert found["interval_db_per_in"] == pytest.approx(error, rel=0.25)
    assert "Check: contact" in station.refusal("analyze", "loss", *files)


@pytest.mark.parametrize("command", [("analyze", "loss"), ("lut", "build", "--prober", "p")])
@pytest.mark.parametrize(
    ("check", "scale", "options"), [("length", 1, ("--dk", 9)), ("fixture", 0.2, ())]
)
def test_a_refusal_names_its_check_which_can_be_accepted(station, command, check, scale, options):
    files = (f"{save('4.s4p', coupon(4))}=4in", f"{save('8.s4p', coupon(8, scale=scale))}=8in")
    assert f"--accept {check}" in station.refusal(*command, *files, *options)
    report = station.json(*command, *files, *options, "--accept", check, "--accept", "gain")
    assert report["accepted"][0] == check


@pytest.mark.engines("sqlite", "postgresql")
def test_a_limit_inside_the_interval_is_marginal_only_if_guarded(station):
    prepare(station)
    # 0.360, 0.396, 0.403 and 0.468 dB/in, against a maximum of 0.40.
    for serial, scale in enumerate((1, 1.1, 1.12, 1.3)):
        save(f"A/{serial}_L3.s4p", coupon(scale=scale))
    station("ingest", "A", "--recipe", "board")
    assert [r["verdict"] for r in station.json("results")] == ["pass", "pass", "fail", "fail"]
    add_recipe(station, 'decision = "guarded"' + RECIPE)
    station("reanalyze")
    results = station.json("results")
    assert [r["verdict"] for r in results] == ["pass", "marginal", "marginal", "fail"]

    interval = point(station, "A/0_L3.s4p=4in", "--prober", "probe", ghz=4)["interval_db_per_in"]
    assert results[0]["metrics"][0]["interval"] == interval
    query = "SELECT interval FROM report_metrics WHERE serial = '0' AND metric = 'loss'"
    assert sql(query) == [(interval,)]
    row = next(csv.DictReader(io.StringIO(station("results", "--csv").stdout)))
    assert float(row["interval"]) == pytest.approx(interval)
    assert f"0.360 ± {interval:.3f}" in station("results").stdout


def test_results_and_the_report_say_which_check_was_accepted(station):
    prepare(station, RECIPE + 'accept = ["contact"]')
    save("A/1_L3.s4p", coupon())
    save("A/2_L3.s4p", behind_contacts(8))
    station("ingest", "A", "--recipe", "board")
    assert [r["accepted"] for r in station.json("results")] == [[], ["contact"]]
    station("report", "A", "-o", "r.html")
    first_page = Path("r.html").read_text(encoding="utf-8").partition("Structure L3")[0]
    assert "accepted by the recipe: contact in 1 test." in first_page
    assert "L3: accepted despite the check on contact" in first_page


def test_an_exported_entry_keeps_its_interval(station):
    station("lut", "build", *golden((1, 1), (1.01, 0.99)), "--prober", "p")
    station("lut", "export", "out")
    station("lut", "import", "out/table.csv", "--db", "copy.db")
    alone = (f"{save('c.s4p', coupon(4))}=4in", "--prober", "p")
    here, there = (point(station, *alone, *db) for db in ((), ("--db", "copy.db")))
    assert there["interval_db_per_in"] == pytest.approx(here["interval_db_per_in"])
    table = Path("out/table.csv")
    table.write_text(table.read_text(encoding="utf-8").replace("0.1016, ", "", 1), encoding="utf-8")
    assert "golden_scatter is not as" in station.refusal("lut", "import", table)
