"""The loss of simulated coupons with a via stub's notch, or a drifted calibration."""

from dataclasses import replace

import numpy as np
import pytest

from tests.factory import (
    HZ,
    LAUNCH,
    at,
    coupon,
    loss_db_per_in,
    network,
    prepare,
    save,
    with_noise,
)


def stubbed(inches, stub_mil, top_ghz):
    """A stub of 95 mil has its notch at 16 GHz, and another at 49 GHz."""
    hz = np.arange(50e6, top_ghz * 1e9 + 1, 50e6)
    leg = replace(LAUNCH, stub_mil=stub_mil).leg(inches, hz)
    return f"{save(f'{inches}.s2p', with_noise(leg, 3e-4, inches))}={inches}in"


@pytest.mark.parametrize("stubs_mil", [(95, 96), (96, 94.5), (85, 87), (84, 83)])
def test_a_longer_sweep_does_not_change_the_loss_below_a_notch(station, stubs_mil):
    for top_ghz in (12, 30, 40, 50):
        files = [stubbed(n, mil, top_ghz) for n, mil in zip((5, 10), stubs_mil, strict=True)]
        report = station.json("analyze", "loss", *files, *at(4, 8))
        found = [point["loss_db_per_in"] for point in report["points"]]
        assert found == pytest.approx(loss_db_per_in([4e9, 8e9]), rel=0.015)
        assert report["warnings"] == []


def drifted(gain_db, scale):
    return network(HZ, coupon(scale=scale).s * 10 ** (gain_db / 20))


@pytest.mark.parametrize(
    ("gain_db", "scale", "verdict", "warned"),
    [
        (0.17, 1.15, "marginal", True),  # 0.414 dB/in reads 0.372, against a maximum of 0.40.
        (-0.45, 1, "marginal", True),  # 0.360 reads 0.472.
        (0.07, 1.13, "marginal", False),  # 0.407 reads 0.389.
        (0.07, 1, "pass", False),
        (0.02, 1.1, "pass", False),
    ],
)
def test_a_drift_that_shows_at_dc_gives_no_wrong_verdict(station, gain_db, scale, verdict, warned):
    prepare(station)
    save("A/1_L3.s4p", drifted(gain_db, scale))
    station("ingest", "A", "--recipe", "board")
    [result] = station.json("results")
    assert result["verdict"] == verdict
    assert ["calibrate" in warning for warning in result["warnings"]] == [True] * warned


def test_a_raw_reading_is_that_of_its_own_frequency(station, data):
    path = data / "twisted-pair/pair_D0.s4p"
    [point] = station.json("analyze", "loss", f"{path}=0.35m", *at(0.64))["points"]
    assert point["loss_db_per_in"] == pytest.approx(1.47 * 0.0254 / 0.35, rel=0.05)
    assert point["interval_db_per_in"] < 0.2 * point["loss_db_per_in"]
