import pytest

from station.errors import InputError
from station.formats.toml_text import parse_toml


def test_valid_text_is_read():
    assert parse_toml('[a]\nlength = "50 mm"') == {"a": {"length": "50 mm"}}


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("length = 50 mm # of the line", 'without quotes. Write `length = "50 mm"`'),
        ("lengths = [4 in, 8.5in]", 'Write `lengths = ["4 in", "8.5in"]`'),
        ('length\xa0= "50 mm"', 'special space. Write `length = "50 mm"`'),
        ("name = “a”", 'Write `name = "a"`'),
        ('files = "{lot}\\{serial}.s4p"', 'Write `files = "{lot}/{serial}.s4p"`'),
        ("dk = 3,6", "Write `dk = 3.6`"),
        ("first = 2", "Cannot overwrite"),
    ],
)
def test_a_mistake_is_shown_with_its_line_and_its_mend(line, advice):
    with pytest.raises(InputError) as refusal:
        parse_toml(f"first = 1\n{line}\nlast = 1\n")
    assert f"line 2, `{line}`" in str(refusal.value)
    assert advice in str(refusal.value)
