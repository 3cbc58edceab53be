"""The loss of real lines and its interval, against the answers that come with them."""

import shutil
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import station as api
from tests.factory import add_recipe, at
from tests.references import reference

# Each set's frequencies in GHz, and its multiline loss there in dB/in.
SETS = {
    "fr4-microstrip/2017": ((1, 2, 4, 8), [0.069, 0.132, 0.265, 0.562]),
    "fr4-microstrip/2018": ((1, 2, 4, 8), [0.070, 0.139, 0.284, 0.597]),
    "fr4-coplanar": ((4, 8, 12, 16), [0.318, 0.628, 0.957, 1.306]),
    "fr4-coplanar-sma": ((4, 8, 12, 16), [0.334, 0.651, 0.988, 1.350]),
    "fr4-cpwg": ((1, 2, 4, 8), [0.071, 0.129, 0.244, 0.483]),
    "stripline-70ghz": ((1, 4, 16, 28, 40), [0.167, 0.355, 0.805, 1.164, 1.493]),
}


def lines(data, name):
    """By length in mm, the shortest first."""
    found = {float(path.stem[5:-2]): path for path in (data / name).glob("line_*mm.s2p")}
    return {mm: f"{found[mm]}={mm}mm" for mm in sorted(found)}


def column(report, name="loss_db_per_in"):
    return np.array([point[name] for point in report["points"]], dtype=float)


@pytest.mark.parametrize(
    ("name", "options", "tolerance"),
    [
        ("fr4-coplanar-sma", (), 0.02),
        ("fr4-cpwg", (), 0.03),
        ("fr4-cpwg", ("--dk", 4.5), 0.03),
        ("stripline-70ghz", (), 0.02),
    ],
)
def test_the_loss_from_all_lines(station, data, name, options, tolerance):
    ghz, loss = SETS[name]
    report = station.json("analyze", "loss", *lines(data, name).values(), *options, *at(*ghz))
    assert column(report) == reference(
        f"Real {name}: loss at {ghz} GHz, dB/in", loss, rel=tolerance
    )
    assert report["warnings"] == []


@pytest.mark.parametrize("short", [(0,), (8,), (0, 8)])
@pytest.mark.parametrize(("alone", "other"), [(50, 69.8), (69.8, 50)])
def test_ripple_from_cheap_launches_withholds_no_loss(station, data, short, alone, other):
    (ghz, loss), files = SETS["fr4-coplanar-sma"], lines(data, "fr4-coplanar-sma")
    station("lut", "build", *(files[mm] for mm in (*short, other)), "--prober", "p")
    report = station.json("analyze", "loss", files[alone], "--prober", "p", *at(*ghz))
    assert column(report) == pytest.approx(loss, rel=0.07)
    assert report["warnings"] == []


def test_a_stated_maximum_of_ripple_ends_the_band(station, data):
    files = lines(data, "fr4-coplanar-sma")
    station("lut", "build", files[8], files[69.8], "--prober", "p")
    options = ("--prober", "p", "--max-uncertainty", "15%", *at(16))
    report = station.json("analyze", "loss", files[50], *options)
    [point] = report["points"]
    assert point["uncertainty_pct"] > 15
    assert (point["loss_db_per_in"], point["interval_db_per_in"]) == (None, None)


def test_an_uncalibrated_analysers_errors_cancel_once_they_are_accepted(station, data):
    files = lines(data, "uncalibrated-kit").values()
    assert "--accept gain" in station.refusal("analyze", "loss", *files)
    report = api.analyze_loss(
        dict(file.split("=") for file in files),
        at=["2 GHz", "4 GHz", "8 GHz", "12 GHz"],
        accept=["gain", "reciprocity"],
    )
    assert [point.loss_db_per_in for point in report.points] == reference(
        "Real microstrip, with no calibration: loss at 2, 4, 8, 12 GHz, dB/in",
        [0.166, 0.345, 0.744, 1.202],
        rel=0.06,
    )
    assert report.accepted == ("gain", "reciprocity")


def test_a_pair_behind_probes_with_a_poor_ground(station, data):
    files = [f"{data.parent}/cases/groundless_{n}in.s4p={n}in" for n in (5, 10)]
    report = station.json("analyze", "loss", *files, *at(4, 8, 16))
    assert column(report) == pytest.approx([0.453, 0.726, 1.198], rel=0.01)
    assert report["warnings"] == []


def entries_for(data, name):
    """Yield golden files, and the coupons to try: those not among them, where there are any."""
    files = lines(data, name)
    if "microstrip" in name:
        for year in (2017, 2018):
            yield lines(data, f"fr4-microstrip/{year}").values(), files.values()
    elif len(files) == 2:
        yield files.values(), files.values()
    for golden in (mms for count in range(2, len(files)) for mms in combinations(files, count)):
        yield [files[mm] for mm in golden], [files[mm] for mm in files if mm and mm not in golden]


def test_the_interval_of_one_coupon_holds_the_multiline_value(station, data):
    shares = []
    for name, (ghz, loss) in SETS.items():
        errors, widths = [], []
        for number, (golden, coupons) in enumerate(entries_for(data, name)):
            key = ("--prober", f"{name[-4:]}{number}")
            station("lut", "build", *golden, *key)
            for coupon in coupons:
                report = station.json("analyze", "loss", coupon, *key, *at(*ghz))
                given = np.isfinite(column(report))
                # Only the 8 mm line has too little loss.
                assert given.all() or coupon.endswith("=8.0mm")
                errors += list(np.abs(column(report) - loss)[given])
                widths += list(column(report, "interval_db_per_in")[given])
                shares += list((column(report, "interval_db_per_in") / loss)[given])
        assert np.mean(np.less_equal(errors, widths)) >= 0.9, name
    assert 100 * np.median(shares) == reference(
        "Real all lines, one coupon and the LUT: median half-width of the interval, %", 0, abs=10
    )


@pytest.mark.parametrize("name", SETS)
def test_a_good_board_behind_a_measured_entry_passes_with_no_warning(station, data, name):
    (ghz, loss), files = SETS[name], lines(data, name)
    mm = 50 if 50 in files else min(files)
    golden = [file for length, file in files.items() if length != mm or len(files) == 2]
    station("lut", "build", *golden, "--prober", "p", "--dk", 3.5 if "stripline" in name else 4.5)
    Path("A").mkdir()
    shutil.copy(files[mm].split("=")[0], "A/1.s2p")
    add_recipe(
        station,
        f'name = "r"\nfiles = "{{lot}}/{{serial}}.s2p"\n[structures.top]\nprober = "p"\n'
        f'length = "{mm} mm"\n'
        f'limits = [{{ metric = "loss", at = "{ghz[-1]} GHz", max = "{1.1 * loss[-1]} dB/in" }}]',
    )
    station("ingest", "A", "--recipe", "r")
    [result] = station.json("results")
    assert (result["verdict"], result["warnings"]) == ("pass", [])
