import pytest

from station.operations.engineering.recipes import find_mistakes
from station.settings.lines import lines_of

RECIPE = """\
name = "board"  # [not.a.table]
files = "{lot}/{serial}_{structure}.s4p"

[structures."L 3"]
length = "4 in"
limits = [
  { metric = "loss", at = "4 GHz", max = "0.4 dB/in" },  # a = [1,
  # Between two.
  { metric = "loss", at = "8 GHz", max = "0.6 dB/in" },
]

[structures.L5]
length = "5 in"
[[structures.L5.limits]]
metric = "impedance"
min = "80 ohm"
[[structures.L5.limits]]
metric = "loss"
at = "2 GHz"
max = "0.3 dB/in"
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('"5 in"', "5 in", 13, "without quotes"),
        ('"5 in"', '"5"', 13, "is not a length"),
        ('length = "4', 'lenght = "4', 5, "Did you mean 'length'"),
        ('"0.6 dB/in"', '"0.6"', 9, "is not a loss"),
        ('"2 GHz"', '"2"', 19, "is not a frequency"),
        ('"impedance"', '"impedanse"', 15, "is not a metric"),
        ('"5 in"', '"5 in"\nport = 2', 14, "`port` is not a setting of a coupon"),
        ("{serial}", "{board}", 2, "can only have"),
        ('"board"', '"other"', 1, "must stay board"),
        ('name = "board"', "", None, "name: is missing"),
    ],
)
def test_a_mistake_has_its_line(old, new, line, cause):
    [mistake] = find_mistakes(RECIPE.replace(old, new), "board")
    assert mistake.line == line and cause in mistake.message


def test_texts_of_several_lines_are_counted_and_not_read():
    lines = lines_of(
        'a = \'\'\'\n[b]\n\'\'\'\r\nc.d = [1.5,\n """x\\"\n""", [2]]\ne = 1979-05-27 07:32:00'
    )
    assert ("b",) not in lines
    assert [lines[p] for p in (("c", "d"), ("c", "d", 1), ("c", "d", 2, 0), ("e",))] == [4, 5, 6, 7]
