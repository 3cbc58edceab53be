from dataclasses import replace

import pytest

from tests.factory import (
    HZ,
    LAUNCH,
    coupon,
    four_port,
    network,
    save,
)
from tests.lut_samples import TRUE_LOSS, golden, loss_through_table, solver_table, via_key


def test_build_reports_the_spread_and_names_an_outlier(station):
    report = station.json(
        "lut", "build", *golden((1, 1), (1.01, 1.01), (0.99, 0.99)), "--prober", "p"
    )
    assert report["entries"][0]["details"]["spread_pct"] == pytest.approx(1, abs=0.1)
    assert not any("outlier" in warning for warning in report["warnings"])
    assert loss_through_table(station, "--prober", "p") == pytest.approx(TRUE_LOSS, rel=0.002)
    report = station.json(
        "lut", "build", *golden((1, 1), (1.15, 1.01), (0.99, 0.99)), "--prober", "p"
    )
    assert report["entries"][0]["details"]["outlier"] == "1_4.s4p"
    assert any("1_4.s4p is an outlier" in warning for warning in report["warnings"])


def test_gating_removes_the_ripple_of_launches_that_differ(station):
    files = golden((1, 1), launch=replace(LAUNCH, pad_f=30e-15))[:1]
    files.append(f"{save('long.s4p', coupon(8, launch=replace(LAUNCH, pad_f=70e-15)))}=8in")
    uncertainty = {}
    for method in ("complex", "gated"):
        station("lut", "build", *files, "--prober", method, "--method", method)
        report = station.json(
            "analyze",
            "loss",
            f"{save('c.s4p', coupon(3))}=3in",
            "--prober",
            method,
            "--at",
            "12GHz",
        )
        uncertainty[method] = report["points"][0]["uncertainty_pct"]
    assert uncertainty["gated"] < 0.9 * uncertainty["complex"]


def test_a_notch_in_the_golden_coupons_spoils_the_entry_only_there(station):
    files = golden((1, 1))
    notch = 1 - 0.9 / (1 + 1j * (HZ - 10e9) / 0.05e9)
    save("0_8.s4p", network(HZ, coupon(8).s * notch[:, None, None]))
    assert (
        "a notch or a resonance at 9.6 GHz to 10.35 GHz"
        in station("lut", "build", *files, "--prober", "p").stderr
    )
    assert loss_through_table(station, "--prober", "p") == pytest.approx(TRUE_LOSS, rel=0.01)
    [point] = station.json("analyze", "loss", "coupon.s4p=2in", "--prober", "p", "--at", "10GHz")[
        "points"
    ]
    assert point["loss_db_per_in"] is None


def test_halves_and_a_probe_measured_once_make_the_same_entry(station):
    half, via = save("half.s4p", four_port(LAUNCH.half(HZ))), LAUNCH.via(HZ)
    station("lut", "add", half, "--half", "--prober", "a")
    station("lut", "add", half, "--other-half", half, "--prober", "b")
    probe = save("probe.s2p", LAUNCH.probe(HZ))
    station(
        "lut",
        "add",
        save("via.s4p", four_port(via ** via.flipped())),
        "--probe",
        probe,
        "--prober",
        "c",
    )
    for prober in "abc":
        assert loss_through_table(station, "--prober", prober) == pytest.approx(TRUE_LOSS, rel=1e-4)
    station(
        "lut",
        "import",
        solver_table(make=lambda launch: launch.via(HZ)),
        "--halves",
        "--probe",
        probe,
    )
    assert loss_through_table(station, *via_key(60)) == pytest.approx(TRUE_LOSS, rel=1e-4)


def test_two_golden_lengths_that_nothing_confirms_get_a_warning_and_a_dk_catches_a_typo(station):
    short, long = (save(f"{inches}.s4p", coupon(inches)) for inches in (4, 8))
    build = ("lut", "build", f"{short}=4in", f"{long}=10in", "--prober", "p")
    # 4 in of Dk 3.6 taken for 6 in: 3.6 × (4 / 6)².
    assert "effective permittivity of 1.6." in station(*build).stderr
    assert "does not fit the stated length" in station.refusal(*build, "--dk", 3.6)
    assert "the lengths that the entry was built from" in station.refusal(
        "analyze", "loss", f"{long}=8in", "--prober", "p"
    )
