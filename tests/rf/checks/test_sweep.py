"""Bad measurements, each refused with its own cause, and sound ones that must not be."""

from pathlib import Path

import numpy as np
import pytest
import skrf

from tests.factory import HZ, LAUNCH, coupon, four_port, network, prepare, save


def with_series(ohm, ports):
    """A coupon with an impedance in series with some of its ports."""
    z = ohm * np.ones(len(HZ))
    s11, s21 = z / (z + 100), 100 / (z + 100)
    contact = network(HZ, np.array([[s11, s21], [s21, s11]]).transpose(2, 0, 1))
    result = coupon()
    for port in ports:
        result = skrf.network.connect(result, port, contact, 0)
    return result


def scaled(factor, where=np.s_[:]):
    s = coupon().s
    s[where] *= factor
    return network(HZ, s)


AIR_GAP = 1 / (2j * np.pi * HZ * 80e-15)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: with_series(AIR_GAP, [2]), "one leg is open: ports 3 and 4"),
        (lambda: with_series(AIR_GAP, [0, 2]), "no through path"),
        (lambda: with_series(AIR_GAP / 40, [0, 2]), "a tip is not touching"),
        (lambda: scaled(1e-4), "no through path"),
        (lambda: with_series(25, [1]), "legs are unequal"),
        (lambda: scaled(1.15), "shows gain"),
        (lambda: scaled(0.85, np.s_[:, [0, 2], [1, 3]]), "not reciprocal"),
        (lambda: scaled(np.exp(0.5j), np.s_[:, [0, 2], [1, 3]]), "not reciprocal"),
        (lambda: network(HZ * 1e9, coupon().s), "frequency unit"),
        (lambda: network(HZ / 1e9, coupon().s), "frequency unit"),
    ],
)
def test_a_bad_measurement_is_refused_with_its_cause_and_inspect_shows_it(station, make, cause):
    save("bad.s4p", make())
    message = station.refusal("analyze", "loss", "bad.s4p=4in")
    assert "bad.s4p" in message and cause in message
    found = station.json("inspect", "bad.s4p")
    assert message == f"Error: {found['problem']}" and found["problem"] in found["warnings"]
    assert f"--accept {found['check']}" in message
    assert f"(Check: {found['check']};" in station.refusal("analyze", "tdr", "bad.s4p")
    accepted = station.json("inspect", "bad.s4p", "--accept", found["check"])
    assert accepted["accepted"] == [found["check"]] != [accepted["check"]]
    assert cause in " ".join(accepted["warnings"])


def test_an_accepted_check_gives_the_loss_and_the_result_says_so(station):
    files = []
    for inches in (4, 8):
        files.append(f"{save(f'{inches}.s4p', network(HZ, 1.15 * coupon(inches).s))}={inches}in")
    assert "--accept gain" in station.refusal("analyze", "loss", *files)
    report = station.json("analyze", "loss", *files, "--at", "4GHz", "--accept", "gain")
    assert report["points"][0]["loss_db_per_in"] == pytest.approx(0.36, rel=0.02)
    assert report["accepted"] == ["gain"] and "'gain'" in report["warnings"][0]


def test_a_check_that_passes_is_not_reported_as_accepted(station):
    found = station.json("inspect", save("c.s4p", coupon()), "--accept", "gain")
    assert (found["accepted"], found["warnings"]) == ([], [])


@pytest.mark.parametrize("name", ["gian", "sweep", ""])
def test_only_a_check_that_leaves_a_result_can_be_accepted(station, name):
    station.misuse("inspect", "c.s4p", "--accept", name)


def test_skew_and_an_error_of_calibration_in_one_leg_are_no_poor_contact(station):
    s = coupon().s
    late = 0.92 * np.exp(-2j * np.pi * HZ * 30e-12)
    s[:, 2, 3] *= late
    s[:, 3, 2] *= late
    assert station.json("inspect", save("c.s4p", network(HZ, s)))["problem"] is None


def test_a_pair_that_was_driven_from_one_end_is_not_taken_for_a_bad_calibration(station):
    found = station.json("inspect", save("c.s4p", network(HZ, coupon().s * [1, 0, 1, 0])))
    assert found["check"] == "not-measured"


def test_a_few_points_of_gross_gain_do_not_bend_the_fit(station):
    files = f"{save('4.s4p', scaled(4, np.s_[140:145]))}=4in", f"{save('8.s4p', coupon(8))}=8in"
    report = station.json("analyze", "loss", *files, "--at", "4GHz")
    assert report["points"][0]["loss_db_per_in"] == pytest.approx(0.36, rel=0.002)
    assert "shows gain at 5 points" in report["notes"][0]


def test_what_was_not_measured_is_not_a_match(station):
    s = LAUNCH.leg(4).s * [[0, 0], [1, 0]]
    found = station.json("inspect", save("c.s2p", network(HZ, s)), "--at", "4GHz")
    assert found["levels"][0]["reflection_db"] is None
    assert any("holds no S11" in warning for warning in found["warnings"])
    assert "not-measured" in station.refusal("analyze", "cable", "c.s2p", "--length", "4in")


@pytest.mark.parametrize(
    ("files", "cause"),
    [(["8.s4p=8in"], "too low at DC"), (["--prober", "probe"], "too high at DC")],
)
def test_equally_poor_contacts_show_at_dc(station, files, cause):
    prepare(station)
    save("8.s4p", coupon(8))
    save("bad.s4p", with_series(8, [0, 2]))
    assert cause in station.refusal("analyze", "loss", "bad.s4p=4in", *files)


def test_a_slightly_poor_contact_does_not_scrap_a_good_board(station):
    prepare(station)
    save("A/1_L3.s4p", with_series(5, [0]))
    station("ingest", "A", "--recipe", "board")
    [result] = station.json("results")
    assert result["metrics"][0]["value"] > 0.40
    assert result["verdict"] == "marginal"
    assert "poor contact" in result["warnings"][0]


def test_a_stripline_is_held_closer_to_its_dk_than_a_microstrip(station):
    key = ("--prober", "p", "--dk", 3.3, "--via-through", "60mil", "--via-stub", "20mil")
    station("lut", "add", save("t.s4p", four_port(LAUNCH.thru())), *key)
    save("4.s4p", coupon())
    station("analyze", "loss", "4.s4p=4in", *key)
    assert "a stripline of Dk 3.3" in station.refusal("analyze", "loss", "4.s4p=5in", *key)


def test_a_wrongly_stated_port_order_names_the_right_one(station):
    save("c.s4p", coupon(order="1-3,2-4"))
    assert "The data show 1-3,2-4" in station.refusal(
        "analyze", "loss", "c.s4p=4in", "--thru", "1-2,3-4"
    )
    assert station.json("inspect", "c.s4p", "--thru", "3-1,4-2")["thru"] == [[3, 1], [4, 2]]


def test_gain_in_the_first_points_and_a_very_lossy_board_are_sound(station):
    save("gain.s4p", scaled(1.06, np.s_[:3]))
    save("lossy.s4p", coupon(12, scale=4))
    assert station.json("inspect", "gain.s4p")["problem"] is None
    assert station.json("inspect", "lossy.s4p")["warnings"] == []


def test_a_stretch_that_is_not_reciprocal_is_left_out(station):
    save("c.s4p", scaled(0.6, np.s_[100:130, [0, 2], [1, 3]]))
    save("long.s4p", coupon(8))
    report = station.json(
        "analyze", "loss", "c.s4p=4in", "long.s4p=8in", "--at", "6GHz", "--at", "4GHz"
    )
    assert [p["loss_db_per_in"] for p in report["points"]] == [None, pytest.approx(0.36, rel=1e-3)]


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        (["4.s4p=4in", "4b.s4p=8in"], "have the same delay"),
        (["4.s4p=8in", "8.s4p=4in"], "delays reversed"),
        (["4.s4p=4in", "4b.s4p=4in"], "two or more lengths"),
        (["2.s4p=2in", "4.s4p=5in", "8.s4p=8in"], "do not fit the stated lengths"),
        (["2.s4p=2in", "4.s4p=5in", "--dk", "3.6"], "Dk 3.6 would give"),
        (["4.s4p=5in", "--prober", "golden"], "does not fit the stated length"),
        (["4.s4p=3in", "--prober", "golden"], "does not fit the stated length"),
        (["4.s4p=5in", "--prober", "thru", "--dk", "3.6"], "does not fit the stated length"),
        (["4.s4p=4m"], "does not fit the stated length"),
    ],
)
def test_a_delay_that_does_not_fit_the_length_is_refused(station, stated, cause):
    for name, inches in (("2", 2), ("4", 4), ("4b", 4), ("8", 8)):
        save(f"{name}.s4p", coupon(inches, seed=len(name)))
    if "--prober" in stated:
        station("lut", "build", "4.s4p=4in", "8.s4p=8in", "--prober", "golden")
        station(
            "lut", "add", save("t.s4p", four_port(LAUNCH.thru())), "--prober", "thru", "--dk", 3.6
        )
    assert cause in station.refusal("analyze", "loss", *stated)


def test_an_imported_file_can_have_its_check_accepted(station):
    save("t.s2p", network(HZ, LAUNCH.thru().s * [[1, 0.85], [1, 1]]))
    Path("table.csv").write_text("file,prober\nt.s2p,p\n")
    assert "--accept reciprocity" in station.refusal("lut", "import", "table.csv")
    added = station.json("lut", "import", "table.csv", "--accept", "reciprocity")
    assert (len(added["entries"]), added["accepted"]) == (1, ["reciprocity"])
