import pytest

from station.judging.judge import judge, judge_faults, overall
from station.recipes.limits import FaultRule, Limit
from station.recipes.metrics import Reading
from station.rf.faults import Fault


def verdict(value, error=None, **limit):
    limit = Limit(metric="loss", at="4 GHz", **(limit or {"min": "0.2 dB/in", "max": "0.5 dB/in"}))
    return judge("loss", 4e9, Reading(value, error_estimate=error), limit)


@pytest.mark.parametrize(
    ("value", "error", "expected"),
    [
        (0.5, None, "pass"),
        (0.2, None, "pass"),
        (0.5001, None, "fail"),
        (0.1999, None, "fail"),
        (None, None, "error"),
        (float("nan"), None, "error"),
        (float("inf"), None, "error"),
        (0.495, 0.01, "marginal"),
        (0.505, 0.01, "marginal"),
        (0.205, 0.01, "marginal"),
        (0.485, 0.01, "pass"),
        (0.515, 0.01, "fail"),
    ],
)
def test_limits_are_inclusive_and_yield_to_the_error_estimate(value, error, expected):
    assert verdict(value, error).verdict == expected


def test_a_margin_lies_inside_the_limit():
    found = [verdict(v, max="0.5 dB/in", margin="4 %").verdict for v in (0.47, 0.49, 0.51)]
    assert found == ["pass", "marginal", "fail"]


def test_a_doubtful_measurement_scraps_no_board_and_nothing_measured_passes_none():
    assert overall([verdict(0.9), verdict(None)])[0] == "error"
    assert overall([verdict(0.3), verdict(0.9)])[0] == "fail"
    assert overall([judge("loss", 4e9, Reading(0.3), None)]) == ("unjudged", None)
    assert overall([]) == ("unjudged", None)


def test_a_fault_of_two_kinds_fails_by_either_size_and_its_reason_gives_both():
    fault = Fault("resistive", 1e-8, position_m=1.0, resistance_ohm=8.0, gamma_over_fc_ps=7.5)
    rules = [FaultRule(kind="resistive", above="10 ohm"), FaultRule(kind="soft", above="3 ps")]
    verdict, reason = overall([], judge_faults([fault], rules))
    assert verdict == "fail" and "8 ohm" in reason and "7.5 ps" in reason


def test_a_reason_has_the_digits_that_set_the_value_apart_from_its_limit():
    assert "is 0.50003 dB/in, above its maximum of 0.5 dB/in" in verdict(0.500031).reason
    assert "is 0.5123 dB/in" in verdict(0.512345).reason
    limit = Limit(metric="impedance", max="110 ohm")
    uneven = judge("impedance", None, Reading(100, extremes=(95, 110.32)), limit)
    assert "reaches 110.3 ohm, above its maximum of 110 ohm" in uneven.reason
