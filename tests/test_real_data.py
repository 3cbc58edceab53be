"""Real measurements against the answers that come with them, through the commands."""

import shutil
from pathlib import Path

import pytest

from tests.factory import add_recipe, at, save
from tests.references import reference
from tests.sweep_samples import by_scikit_rf

COPLANAR_GHZ, COPLANAR_LOSS = (4, 8, 12, 16), [0.318, 0.628, 0.957, 1.306]


def microstrip(data, year, *mm):
    return [f"{data}/fr4-microstrip/{year}/line_{length}mm.s2p={length}mm" for length in mm]


def coplanar(data, *mm):
    return [f"{data}/fr4-coplanar/line_{length}mm.s2p={length}mm" for length in mm]


def column(report, name="loss_db_per_in"):
    return [point[name] for point in report["points"]]


@pytest.mark.parametrize(
    ("year", "loss"), [(2017, [0.069, 0.132, 0.265, 0.562]), (2018, [0.070, 0.139, 0.284, 0.597])]
)
def test_microstrip_loss_from_both_lines(station, data, year, loss):
    report = station.json("analyze", "loss", *microstrip(data, year, 100, 200), *at(1, 2, 4, 8))
    assert (report["method"], report["warnings"]) == ("multiline", [])
    assert column(report) == reference(
        f"Real microstrip of {year}: loss at 1, 2, 4, 8 GHz, dB/in", loss, rel=0.03
    )
    assert not Path("station.db").exists()


def test_microstrip_permittivity(station, data):
    report = station.json("analyze", "loss", *microstrip(data, 2018, 100, 200), *at(1, 2, 4, 8))
    assert column(report, "eps_eff") == reference(
        "Real microstrip of 2018: effective permittivity at 1, 2, 4, 8 GHz",
        [3.356, 3.351, 3.387, 3.492],
        rel=0.005,
    )


def test_coplanar_loss_and_permittivity_from_four_lines(station, data):
    report = station.json("analyze", "loss", *coplanar(data, 0, 8, 50, 69.8), *at(*COPLANAR_GHZ))
    assert column(report) == reference(
        "Real coplanar line: loss at 4, 8, 12, 16 GHz, dB/in", COPLANAR_LOSS, rel=0.02
    )
    assert column(report, "eps_eff") == reference(
        "Real coplanar line: effective permittivity at 4, 8, 12, 16 GHz",
        [3.175, 3.179, 3.202, 3.231],
        rel=0.005,
    )


LUT_CASES = {
    "microstrip": (
        lambda d: microstrip(d, 2017, 100, 200),
        lambda d: microstrip(d, 2018, 100),
        (4, 8),
        [0.284, 0.597],
        0.06,
    ),
    "coplanar line": (
        lambda d: coplanar(d, 8, 69.8),
        lambda d: coplanar(d, 50),
        COPLANAR_GHZ,
        COPLANAR_LOSS,
        0.04,
    ),
}


@pytest.mark.parametrize("case", LUT_CASES)
def test_one_line_through_the_table_by_analyze_and_by_ingest(station, data, case):
    golden, alone, ghz, loss, tolerance = LUT_CASES[case]
    station("lut", "build", *golden(data), "--prober", "sma")
    report = station.json("analyze", "loss", *alone(data), "--prober", "sma", *at(*ghz))
    assert report["method"] == "lut"
    assert column(report) == reference(
        f"Real {case}, one coupon and the LUT: loss at {ghz} GHz, dB/in", loss, rel=tolerance
    )

    path, length = alone(data)[0].split("=")
    Path("LOT1").mkdir()
    shutil.copy(path, "LOT1/007_top.s2p")
    limits = ", ".join(f'{{ metric = "loss", at = "{f} GHz", max = "1.5 dB/in" }}' for f in ghz)
    add_recipe(
        station,
        f'name = "r"\nfiles = "{{lot}}/{{serial}}_{{structure}}.s2p"\n[structures.top]\n'
        f'kind = "coupon"\nlength = "{length}"\nprober = "sma"\nlimits = [{limits}]',
    )
    station("ingest", "LOT1", "--recipe", "r")
    [result] = station.json("results", "--lot", "LOT1")
    assert (result["serial"], result["verdict"]) == ("007", "pass")
    assert [m["value"] for m in result["metrics"] if m["name"] == "loss"] == column(report)


def test_with_nothing_removed_the_fixture_stays_in_and_a_warning_says_so(station, data):
    report = station.json("analyze", "loss", *microstrip(data, 2018, 100), *at(4, 8))
    assert column(report) == reference(
        "Real microstrip, nothing removed: loss at 4, 8 GHz, dB/in", [0.313, 0.752], rel=0.03
    )
    assert "fixture's loss and delay are still in" in report["warnings"][0]
    report = station.json("analyze", "loss", *coplanar(data, 50), *at(*COPLANAR_GHZ))
    assert column(report) == reference(
        "Real coplanar line, nothing removed: loss at 4, 8, 12, 16 GHz, dB/in",
        [0.576, 1.118, 1.656, 2.293],
        rel=0.02,
    )


@pytest.mark.parametrize(
    ("metres", "sdd21_db", "delay_ns"),
    [(1, -4.64, 5.86), (2, -6.66, 10.82), (3, -9.18, 15.87), (4, -10.41, 20.90)],
)
def test_twinax_sdd21_and_delay(station, data, metres, sdd21_db, delay_ns):
    found = station.json("inspect", data / f"sas-twinax/cable_{metres}m.s4p", *at(6))
    assert (found["thru"], found["problem"]) == ([[1, 3], [2, 4]], None)
    assert found["levels"][0]["through_db"] == reference(
        f"Real twinax, {metres} m: SDD21 at 6 GHz, dB", sdd21_db, abs=0.05
    )
    assert found["delay_s"] * 1e9 == reference(
        f"Real twinax, {metres} m: delay, ns", delay_ns, abs=0.05
    )


def test_hdmi_sdd21(station, data):
    found = station.json("inspect", data / "hdmi-cable/cable_with_fixtures.s4p", *at(1, 3, 6))
    assert (found["thru"], found["start_hz"], found["problem"]) == ([[1, 4], [2, 3]], 0, None)
    levels = [level["through_db"] for level in found["levels"]]
    assert levels == reference(
        "Real HDMI cable: SDD21 at 1, 3, 6 GHz, dB", [-3.65, -7.98, -12.40], abs=0.05
    )


def test_a_real_coupon_under_a_wrong_length_is_refused(station, data):
    station("lut", "build", *microstrip(data, 2017, 100, 200), "--prober", "sma")
    misnamed = microstrip(data, 2018, 100)[0].replace("=100", "=125")
    assert "does not fit the stated length" in station.refusal(
        "analyze", "loss", misnamed, "--prober", "sma"
    )
    assert "do not fit" in station.refusal(
        "analyze", "loss", misnamed, *microstrip(data, 2018, 200)
    )


@pytest.mark.parametrize(
    ("name", "sdd21_db", "ohm"), [("D0", -1.47, 97.2), ("D1", -1.81, 96.1), ("D3", -1.41, 96.8)]
)
def test_a_real_pair_with_no_ground_is_sound_for_every_command(station, data, name, sdd21_db, ohm):
    path = data / f"twisted-pair/pair_{name}.s4p"
    found = station.json("inspect", path, *at(0.64))
    assert (found["thru"], found["problem"]) == ([[1, 3], [2, 4]], None)
    assert found["levels"][0]["through_db"] == reference(
        f"Real twisted pair {name}: SDD21 at 640 MHz, dB", sdd21_db, abs=0.05
    )
    assert station.json("analyze", "tdr", path)["impedance_ohm"] == reference(
        f"Real twisted pair {name}: impedance, Ω", ohm, abs=1.5
    )
    assert station.json("analyze", "loss", f"{path}=0.35m")["method"] == "raw"
    assert station.json("analyze", "cable", path, "--length", "0.35m")["thru"] == found["thru"]


@pytest.mark.parametrize(
    ("name", "thru", "ohm", "tolerance"),
    [
        ("data/twisted-pair/uneven.s4p", "1-2,3-4", 137, 3),
        ("data/port-order/qucs_short_pair_swapped.s4p", "1-3,4-2", 104, 1),
        ("cases/groundless_5in.s4p", "1-2,3-4", 86.4, 0.5),
        ("cases/groundless_10in.s4p", "1-2,3-4", 86.4, 0.5),
        ("cases/stripline_swapped_leg.s4p", "1-2,4-3", 72.0, 0.5),
    ],
)
def test_the_port_order_is_found_and_may_be_stated(station, data, name, thru, ohm, tolerance):
    path = data.parent / name
    found = station.json("inspect", path)
    assert (",".join(f"{a}-{b}" for a, b in found["thru"]), found["warnings"]) == (thru, [])
    for stated in ((), ("--thru", thru)):
        impedance = station.json("analyze", "tdr", path, *stated)["impedance_ohm"]
        assert impedance == pytest.approx(ohm, abs=tolerance)


def test_twinax_sdd21_to_13_ghz(station, data):
    found = station.json("inspect", data / "twinax-40ghz/pair.s4p", *at(1, 5, 13.28))
    assert (found["thru"], found["warnings"]) == ([[1, 2], [3, 4]], [])
    assert [level["through_db"] for level in found["levels"]] == reference(
        "Real twinax to 40 GHz: SDD21 at 1, 5, 13.28 GHz, dB", [-2.90, -7.84, -18.16], abs=0.05
    )


@pytest.mark.parametrize("name", ["next1", "next2", "next3", "fext1", "fext2"])
def test_every_command_names_a_crosstalk_file_as_one(station, data, name):
    path = data / f"backplane-crosstalk/{name}.s4p"
    found = station.json("inspect", path)
    assert (found["check"], found["thru"]) == ("crosstalk", [[1, 2], [3, 4]])
    for command in (["loss", f"{path}=20in"], ["tdr", path], ["cable", path, "--length", "20in"]):
        assert station.refusal("analyze", *command) == f"Error: {found['problem']}"


def test_two_ports_on_one_end_of_a_pair_are_told_from_two_ends(station, data):
    command = ("analyze", "cable", data.parent / "cases/open_pair.s2p", "--velocity-factor", 0.68)
    assert "--thru pair" in station.refusal(*command)
    [fault] = station.json(*command, "--thru", "pair")["faults"]
    assert (fault["kind"], fault["position_m"]) == ("open", pytest.approx(5, abs=0.05))


@pytest.mark.parametrize("name", ["twisted-pair/pair_D1", "sas-twinax/cable_2m"])
def test_a_sweep_that_starts_far_above_dc_shows_no_poor_contact(station, data, name):
    pair = by_scikit_rf((data / f"{name}.s4p").read_text(), "pair.s4p")
    found = station.json("inspect", save("high.s4p", pair[pair.f > 1e9]))
    assert (found["thru"], found["problem"]) == ([[1, 3], [2, 4]], None)
