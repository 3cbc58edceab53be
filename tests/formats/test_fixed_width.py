"""Numbers read by their columns, against Python's own conversion of each word."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from station.errors import InputError
from station.formats import numbers
from station.formats.fixed_width import digits
from station.formats.fixed_width.digits import read_digits
from station.formats.fixed_width.records import Stretch, find_stretches, transpose

ROWS = 24


def by_python(text):
    return np.array([float(word) for word in text.split()])


def by_columns(text):
    content = text.encode()
    return read_digits(Stretch(0, len(content) // ROWS, ROWS).rows(content), by_python)


@st.composite
def columns(draw):
    """One number in each row, as a C format or an analyser with longer exponents writes it."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    sign, form = draw(st.sampled_from(["", "+", " "])), draw(st.sampled_from("eEf"))
    decimals = draw(st.integers(0, 12 if form == "f" else 17))
    lowest = draw(st.integers(-40, 30) if form != "f" else st.integers(-4, 2))
    values = rng.uniform(-1, 1, ROWS) * 10.0 ** rng.integers(lowest, lowest + 4, ROWS)
    values[:2] *= draw(st.sampled_from([0, 1]))
    words = [f"{value:{sign}.{decimals}{form}}" for value in values]
    if form != "f" and draw(st.booleans()):
        words = [f"{word[:-2]}0{word[-2:]}" for word in words]
    gap = draw(st.sampled_from([" ", "\t", "   ", "\n "]))
    return [gap + word.rjust(max(map(len, words))) for word in words]


def tables():
    rows = st.lists(columns(), min_size=1, max_size=5).map(lambda each: zip(*each, strict=True))
    return rows.map(lambda rows: "".join("".join(row) + "\n" for row in rows))


@given(tables())
@settings(max_examples=100)
def test_every_double_is_pythons_to_the_last_bit(text):
    assert by_columns(text).tobytes() == by_python(text).tobytes()


@given(tables(), st.integers(0, 10**6), st.sampled_from(" +-,.eE07x/:\t\n"))
@settings(max_examples=120)
def test_a_changed_character_is_read_rightly_or_left_to_the_general_parser(text, at, character):
    at %= len(text) - 1
    changed = text[:at] + character + text[at + 1 :]
    if (found := by_columns(changed)) is not None:
        assert found.tobytes() == by_python(changed).tobytes()


@pytest.mark.parametrize("word", ["- 1.5", "1 1.5", "+-1.5", "1-1.5", " ,1.5", "  nan"])
def test_what_only_looks_aligned_is_left_to_the_general_parser(word):
    assert by_columns("-11.5\n  1.5\n" * (ROWS // 2 - 1) + f"  1.5\n{word}\n") is None


def sweep_text(points):
    """Wrapped records, under a frequency that gains a digit twice."""
    values = np.random.default_rng(1).normal(size=(points, 4)).tolist()
    return "".join(
        f"{25 * (i + 1)} {a: .6E} {b: .6E}\n {c: .6E} {d: .6E}\n"
        for i, (a, b, c, d) in enumerate(values)
    )


def test_a_frequency_that_gains_a_digit_starts_a_new_stretch():
    found = find_stretches(sweep_text(900).encode())
    assert [(one.width, one.count) for one in found] == [(61, 36), (62, 360), (63, 501)]


@pytest.mark.parametrize("window", [1, 11_000, 11_035, 30_000, 10**6])
def test_stretches_and_the_rows_around_them_are_joined_in_order(monkeypatch, window):
    monkeypatch.setattr(numbers, "WINDOW_BYTES", window)
    monkeypatch.setattr(digits, "BATCH", 100)
    monkeypatch.setattr(numbers, "LEAST_STRETCH_BYTES", 10_000)
    text = "1 2\n" + sweep_text(900) + "3e0 4"
    assert numbers.parse_numbers(text, 1).tobytes() == by_python(text).tobytes()
    with pytest.raises(InputError, match=r"line 1600: '2O000' is not a number"):
        numbers.parse_numbers(text.replace("\n20000", "\n2O000"), 1)


@pytest.mark.parametrize("shape", [(1, 1), (12, 3), (13, 30_001), (1100, 531), (70_000, 7)])
def test_bytes_are_transposed_across_the_edges_of_tiles(shape):
    source = np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
    transpose(source, target := np.empty(shape[::-1], np.uint8))
    assert np.array_equal(target, source.T)
