from dataclasses import replace

import pytest

from station.db.models import ProberCheck
from station.lut.verify import finding
from tests.factory import (
    LAUNCH,
    coupon,
    prepare,
    save,
)


def test_after_a_failed_or_overdue_check_results_say_so(station):
    prepare(station)

    def verify(day, launch, *more, status=0):
        path = save(
            "check.s4p", coupon(launch=launch, seed=day), comment=f"2026-01-{day:02} 06:00 UTC"
        )
        return station.json(
            "lut",
            "verify",
            f"{path}=4in",
            "--prober",
            "probe",
            "--station",
            "s1",
            *more,
            status=status,
        )

    assert verify(1, LAUNCH, "--known", "8GHz=0.603dB/in")["passed"]
    worn = verify(12, replace(LAUNCH, probe_loss=1.5), "--fail-on-verdict", status=3)
    # Half as much again of 2 × 30 mm at 0.4 Np/m/√GHz, spread over 4 in.
    # The reflections change too, which adds a little.
    assert worn["deviation_pct"] == pytest.approx(
        100 * 0.012 * 8**0.5 * 8.686 / 4 / 0.603, rel=0.15
    )
    assert verify(14, LAUNCH)["passed"]
    for day, name in ((2, "s1"), (10, "s1"), (13, "s1"), (15, "s1"), (13, "s2")):
        path = save(
            f"A/{name}-{day:02}_L3.s4p",
            coupon(seed=day),
            comment=f"2026-01-{day:02} 08:00 UTC {name}",
        )
        station("ingest", path, "--recipe", "board", "--station", name)
    said = [" ".join(result["warnings"]) for result in station.json("results")]
    assert said[0] == said[3] == said[4] == ""
    assert "was due for a check on 2026-01-08" in said[1]
    assert "failed its check of 2026-01-12" in said[2]
    assert sum(station.json("lots")[0]["boards"].values()) == 5
    assert [check["passed"] for check in station.json("lut", "wear")] == [True, False, True]


def test_a_first_check_says_when_the_next_is_due(station):
    prepare(station)
    path = save("check.s4p", coupon(), comment="2026-01-01 06:00 UTC")
    said = station("lut", "verify", f"{path}=4in", "--prober", "probe").stdout
    assert "first check" in said and "due on 2026-01-08" in said


def test_a_frequency_outside_the_sweep_is_no_failure_of_the_probe(station):
    prepare(station)
    check = "lut", "verify", f"{save('check.s4p', coupon())}=4in", "--prober", "probe"
    assert "outside the band" in station.refusal(*check, "--known", "50GHz=2dB/in")
    assert station.json("lut", "wear") == []


def test_gain_at_a_known_frequency_fails_the_check(station):
    prepare(station)
    bad = coupon()
    bad.s[abs(bad.f - 8e9) < 3e8] *= 2
    check = "lut", "verify", f"{save('check.s4p', bad)}=4in", "--prober", "probe"
    assert station.json(*check, "--known", "8GHz=0.6dB/in")["passed"] is False


def test_a_check_that_fails_for_lack_of_a_loss_names_the_frequency():
    points = [{"frequency_hz": hz, "loss_db_per_in": v} for hz, v in ((8e9, 0.6), (16e9, None))]
    check = ProberCheck(points=points, deviation_pct=0.5, tolerance_pct=3)
    assert finding(check) == "no usable loss at 16 GHz"
