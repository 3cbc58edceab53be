import pytest

from station.errors import InputError
from station.formats import numbers


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_numbers_are_the_same_wherever_their_text_is_divided(monkeypatch, size):
    monkeypatch.setattr(numbers, "PIECE_BYTES", size)
    block = "\n 1 -2.5e3\t+.25 \n\n\n3.000000001e-7\n" * 9 + "4"
    assert numbers.parse_numbers(block, 1).tolist() == [float(word) for word in block.split()]


@pytest.mark.parametrize("text", ["1.2\x1a34", "1 \x0e2.5", "1\x1c2"])
def test_a_control_character_divides_no_numbers(text):
    with pytest.raises(InputError):
        numbers.parse_numbers(text, 1)
