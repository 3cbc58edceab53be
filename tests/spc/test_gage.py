import numpy as np
import pytest
from pytest import approx

from station.errors import InputError
from station.spc.gage import Reading, check_design, components, range_factors


def study(cells):
    return [Reading(*key, value) for key, values in cells.items() for value in values]


def test_a_significant_interaction_by_hand():
    """Mean squares: part 512, operator 72, interaction 32, error 0.5."""
    means = {"1a": 0, "1b": 2, "2a": 12, "2b": 22}
    found = components(study({key: (mean - 0.5, mean + 0.5) for key, mean in means.items()}))
    assert [row.mean_square for row in found.anova[:4]] == approx([512, 72, 32, 0.5])
    assert [row.f for row in found.anova[:3]] == approx([16, 2.25, 64])
    assert (found.pooled, found.negative) == (False, ())
    expected = [0.5, (32 - 0.5) / 2, (72 - 32) / 4, (512 - 32) / 4]
    assert [found.repeatability, found.interaction, found.operator, found.part] == approx(expected)


def test_a_negative_component_is_zero_and_named():
    found = components(study({"1a": (0, 2), "1b": (0, 2), "2a": (10, 12), "2b": (10, 12)}))
    assert (found.operator, found.negative, found.pooled) == (0, ("operator",), True)
    assert found.repeatability == approx(8 / 5)


def test_one_operator_with_unequal_counts_is_the_one_way_anova():
    """Within: 4 on 3 degrees. Between: 120 on 1, with n0 = 5 - 13/5."""
    found = components(study({"1a": (0, 2), "2a": (10, 11, 12)}))
    assert (found.operator, found.interaction) == (None, None)
    assert (found.repeatability, found.part) == approx((4 / 3, (120 - 4 / 3) / 2.4))


def test_unbalanced_components_are_unbiased():
    """The truth is simulated. Each variance is far enough from zero to be cut off rarely."""
    rng = np.random.default_rng(1)
    counts = rng.choice([0, 1, 2, 2, 3, 7], (14, 6))
    i, j = np.repeat(np.indices(counts.shape).reshape(2, -1), counts.ravel(), axis=1)
    found = []
    for _ in range(600):
        cells = rng.normal(0, 3, (14, 1)) + rng.normal(0, 2, 6) + rng.normal(0, 1.5, (14, 6))
        values = 1e6 + cells[i, j] + rng.normal(0, 1, len(i))
        one = components(list(map(Reading, i, j, values)), pool_above_p=1)
        found.append((one.part, one.operator, one.interaction, one.repeatability))
    errors = np.std(found, axis=0) / np.sqrt(len(found))
    assert (abs(np.mean(found, axis=0) - [9, 4, 2.25, 1]) < 3 * errors).all()


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"1a": (1, 2), "1b": (1, 2)}, "at least 2 parts"),
        ({"1a": (1, 2), "2b": (3, 4)}, "operator b measured none of the parts that a did"),
        (
            {"1a": (1, 2), "1b": (1,), "2a": (3,), "2b": (4,)},
            "part 2 by a, part 1 by b, part 2 by b",
        ),
        ({"1a": (1, 1), "2a": (1, 1)}, "all the values are the same"),
    ],
)
def test_a_design_that_cannot_show_the_components_is_refused(cells, cause):
    with pytest.raises(InputError, match=cause):
        check_design(study(cells))


def test_the_range_factors_are_those_of_the_tables():
    tabled = {2: (1.128, 0.853), 3: (1.693, 0.888), 10: (3.078, 0.797)}
    assert {n: range_factors(n) for n in tabled} == {
        n: approx(d, abs=6e-4) for n, d in tabled.items()
    }
