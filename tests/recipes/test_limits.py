import pytest

from station.errors import InputError
from station.judging.judge import judge
from station.recipes.metrics import Reading
from station.recipes.recipe import parse_recipe


def limit(text, kind="coupon"):
    source = f'name = "a"\n[structures.x]\nkind = "{kind}"\nlength = "1 m"\nprober = "p"\n'
    [found] = parse_recipe(f"{source}limits = [{{ {text} }}]").structures["x"].limits
    return found


@pytest.mark.parametrize(
    ("text", "kind", "lower", "upper"),
    [
        ('metric = "impedance", nominal = "85 ohm", tolerance = "10 %"', "coupon", 76.5, 93.5),
        ('metric = "impedance", nominal = "90 Ω", tolerance = "±7%"', "coupon", 83.7, 96.3),
        ('metric = "impedance", nominal = "50 ohm", tolerance = "+/- 5 ohm"', "cable", 45, 55),
        ('metric = "delay", nominal = "4.7 ns", tolerance = "100 ps"', "cable", 4.6, 4.8),
        ('metric = "dk", at = "1 GHz", nominal = 3.6, tolerance = 0.1', "coupon", 3.5, 3.7),
    ],
)
def test_a_tolerance_gives_exact_and_inclusive_limits(text, kind, lower, upper):
    found = limit(text, kind)
    assert (found.lower, found.upper) == (lower, upper)
    values = lower - 1e-9, lower, upper, upper + 1e-9
    verdicts = [judge(found.metric, None, Reading(value), found).verdict for value in values]
    assert verdicts == ["fail", "pass", "pass", "fail"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('nominal = "85 ohm"', "needs a `tolerance`"),
        ('tolerance = "10 %"', "needs the `nominal`"),
        ('nominal = "85 ohm", tolerance = "10 %", max = "90 ohm"', "Keep one form"),
        ('nominal = "85 ohm", tolerance = 10', "like '10 %' or '0.5 ohm'"),
        ('nominal = "85 ohm", tolerance = "+10/-5 %"', "use `min` and `max`"),
        ('nominal = "85 ohm", tolerance = "-10 %"', "leaves no room"),
        ('nominal = "10 ohm", tolerance = "85 ohm"', "less than the nominal"),
        ('nominal = 85, tolerance = "10 %"', "not an impedance with its unit"),
    ],
)
def test_a_wrong_mix_is_named(text, cause):
    with pytest.raises(InputError) as refusal:
        limit(f'metric = "impedance", {text}')
    assert cause in str(refusal.value)
