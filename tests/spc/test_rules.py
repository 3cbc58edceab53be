import numpy as np
import pytest

from station.spc.rules import broken_rules

PATTERNS = {
    1: [0, 3.01],
    2: [0.2] * 9,
    3: [-1, -0.5, 0, 0.1, 0.2, 0.9],
    4: [0.5, -0.5] * 7,
    5: [2.1, 0, 2.1],
    6: [1.1, 1.1, 0, 1.1, 1.1],
    7: [0.9, -0.9, 0] * 5,
    8: [1.5, -1.5] * 4,
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rule", PATTERNS)
def test_a_rule_signals_at_the_point_that_completes_it_and_not_before(rule, sign):
    values = 10 + 2 * sign * np.array(PATTERNS[rule])
    assert broken_rules(values, 10, 2, [rule]) == [()] * (len(values) - 1) + [(rule,)]


@pytest.mark.parametrize(
    ("rule", "values"),
    [
        (1, [3.0, -3.0]),
        (2, [1] * 4 + [0] + [1] * 4),
        (3, [1, 2, 3, 3, 4, 5]),
        (5, [2.1, 0, -2.1]),
        (5, [2.1, 2.1, 0]),
        (8, [1.5] * 8),
    ],
)
def test_a_near_miss_does_not_signal(rule, values):
    assert not any(broken_rules(values, 0, 1, [rule]))
