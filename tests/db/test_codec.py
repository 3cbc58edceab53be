import numpy as np
import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st

from station.db import codec

# What release 0.1.0 stored.
PLAIN = zstandard.ZstdCompressor(
    compression_params=zstandard.ZstdCompressionParameters.from_level(
        1, hash_log=8, min_match=7, write_checksum=1
    )
)


def records(count, lines=1, line_end="\n", first_hz=1e9):
    """Simulated smooth curves, under a frequency in whole hertz that gains digits as it rises."""
    angles = np.linspace(0, 0.3, count)[:, None] + np.arange(4 * lines)
    text = ""
    for point, values in enumerate(np.sin(angles).reshape(count, lines, 4)):
        rows = ("".join(f"{value:12.7f}" for value in row) + line_end for row in values)
        text += f"{first_hz + point * 1e6:.0f}" + "".join(rows)
    return text.encode()


RECORDS = st.builds(
    records,
    st.integers(150, 300),
    st.integers(1, 4),
    st.sampled_from(["\n", "\r\n", " \n\n"]),
    st.sampled_from([1e6, 9e8, 1e9]),
)


@given(st.binary(max_size=200), RECORDS, st.binary(max_size=200))
@settings(max_examples=60)
def test_records_between_any_header_and_any_tail_come_back_from_their_columns(head, body, tail):
    blob = codec.encode(content := head + body + tail)
    assert blob.startswith(codec.BY_COLUMNS)
    assert codec.decode(blob) == content


@given(
    st.lists(st.binary() | RECORDS | st.text("1. \n\r", max_size=6).map(lambda t: 40 * t.encode()))
)
@settings(max_examples=80)
def test_any_bytes_come_back_and_take_no_more_than_a_plain_frame(parts):
    blob = codec.encode(content := b"".join(parts))
    assert codec.decode(blob) == content
    assert len(blob) <= len(PLAIN.compress(content))


def test_records_wider_than_a_tile_come_back():
    blob = codec.encode(content := records(600, lines=13))
    assert blob.startswith(codec.BY_COLUMNS)
    assert codec.decode(blob) == content


def test_rows_that_repeat_are_not_stored_by_columns():
    rng = np.random.default_rng(1)
    rows = [b"%060d\n" % rng.integers(10**18) * 2 for _ in range(5000)]
    content = b"".join(row.replace(b"0" * 18, row[42:60]) for row in rows)
    assert codec.encode(content) == PLAIN.compress(content)


@pytest.mark.parametrize("period", [5, 20, 40])
def test_a_large_file_that_repeats_itself_takes_no_more_than_a_plain_frame(period):
    rows = np.random.default_rng(0).normal(size=(period, 9))
    content = b"".join(b" % .9E" * 9 % tuple(row) + b"\n" for row in rows) * (9000 // period)
    assert len(codec.encode(content)) <= len(PLAIN.compress(content))


@pytest.mark.parametrize("content", [b"", codec.BY_COLUMNS, records(100)], ids=len)
def test_a_blob_of_release_0_1_still_opens(content):
    assert codec.decode(PLAIN.compress(content)) == content


def test_the_stored_layout_is_the_documented_one():
    head = np.array([1, 2, 3, 2], "<u4").tobytes()
    blob = b"COL1" + zstandard.compress(head + b"#\n!" + b"acbd\n\n")
    assert codec.decode(blob) == b"#\nab\ncd\n!"


def test_a_damaged_blob_is_noticed():
    blob = codec.encode(records(100))
    for damaged in (blob[:-9], blob[:50] + b"?!" + blob[52:], b"COL1" + PLAIN.compress(b"1234")):
        with pytest.raises(ValueError, match=r"."):
            codec.decode(damaged)


def test_real_files_come_back_and_those_of_one_width_take_a_fifth_less(data):
    fixed = {"fr4-microstrip", "fr4-cpwg", "stripline-70ghz", "uncalibrated-kit"}
    for path in filter(lambda path: path.is_file(), data.rglob("*")):
        blob = codec.encode(content := path.read_bytes())
        assert codec.decode(blob) == content
        share = 0.8 if fixed & set(path.parts) and path.suffix != ".txt" else 1
        assert len(blob) <= share * len(PLAIN.compress(content)), path
