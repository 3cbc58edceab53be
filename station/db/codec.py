"""How a raw file's bytes are compressed. Any bytes come back exactly.

A blob is one Zstandard frame. Or, for a file with records of a fixed width, it is `BY_COLUMNS` and
then one frame, which holds:

    the number of stretches, and the start, width and count of records of each, as `_WORD`s
    the bytes outside the stretches, in order
    each stretch, column by column

A column holds one digit of one number at every frequency, and so has long runs.
"""

import numpy as np
import zstandard

from station.formats.fixed_width.records import Stretch, find_stretches, transpose

# No Zstandard frame starts so. A program that knows only Zstandard refuses such a blob.
BY_COLUMNS = b"COL1"
_WORD = np.dtype("<u4")
# Rows of numbers shrink by having few different characters, and hardly by repeats. Looking only
# for long, near repeats is a quarter quicker than level 1, and on real files as small.
_ZSTD = zstandard.ZstdCompressionParameters.from_level(1, hash_log=8, min_match=7, write_checksum=1)
# One block of Zstandard's. A sample this long compresses as the file around it does.
SAMPLE_BYTES = 2**17
# Columns that take less than this share of what a sample promises for the rows are sure to be the
# smaller, so the rows need not be compressed. Real files take 0.5 to 0.76.
CLEARLY_SMALLER = 0.85
# A file whose columns shrink below this share of it repeats itself, which a sample understates.
REPEATING = 0.05


def compress(content: bytes | memoryview) -> bytes:
    """Return a plain Zstandard frame."""
    return zstandard.ZstdCompressor(compression_params=_ZSTD).compress(content)


def encode(content: bytes) -> bytes:
    """Return the smaller of the two forms."""
    stretches = find_stretches(content)
    if 2 * sum(part.stop - part.start for part in stretches) <= len(content):
        return compress(content)
    by_columns = BY_COLUMNS + compress(_to_columns(content, stretches))
    sampled = len(content) > 2 * SAMPLE_BYTES and len(by_columns) > REPEATING * len(content)
    if sampled and len(by_columns) < CLEARLY_SMALLER * _promised(content):
        return by_columns
    return min(compress(content), by_columns, key=len)


def decode(blob: bytes) -> bytes:
    """Raise `ValueError` if the blob is damaged."""
    try:
        if blob[: len(BY_COLUMNS)] != BY_COLUMNS:
            return zstandard.decompress(blob)
        return _from_columns(zstandard.decompress(memoryview(blob)[len(BY_COLUMNS) :]))
    except (zstandard.ZstdError, MemoryError, OverflowError) as error:
        raise ValueError(error) from error


def _promised(content: bytes) -> float:
    """Estimate the size of the plain form, from pieces spread over the file."""
    pieces = 8
    starts = range(0, len(content), len(content) // pieces + 1)
    sample = b"".join(content[at : at + SAMPLE_BYTES // pieces] for at in starts)
    return len(compress(sample)) * len(content) / len(sample)


def _gaps(stretches: list[Stretch], size: int) -> list[slice]:
    starts, stops = [part.start for part in stretches], [part.stop for part in stretches]
    return [slice(*gap) for gap in zip([0, *stops], [*starts, size], strict=True)]


def _to_columns(content: bytes, stretches: list[Stretch]) -> memoryview:
    words = [len(stretches), *(n for s in stretches for n in (s.start, s.width, s.count))]
    head = np.array(words, _WORD).tobytes()
    turned = np.empty(len(head) + len(content), np.uint8)
    outside = head + b"".join(content[gap] for gap in _gaps(stretches, len(content)))
    turned[: (at := len(outside))] = np.frombuffer(outside, np.uint8)
    for part in stretches:
        rows = part.rows(content)
        transpose(rows, turned[at : (at := at + rows.size)].reshape(rows.T.shape))
    return turned.data


def _from_columns(turned: bytes) -> bytes:
    [count] = np.frombuffer(turned, _WORD, 1).tolist()
    words = np.frombuffer(turned, _WORD, 1 + 3 * count)
    stretches = [Stretch(*three) for three in words[1:].reshape(-1, 3).tolist()]
    stored = np.frombuffer(turned, np.uint8, offset=words.nbytes)
    content, at = np.empty_like(stored), 0
    for gap in _gaps(stretches, len(content)):
        content[gap] = stored[at : (at := at + gap.stop - gap.start)]
    for part in stretches:
        rows = content[part.start : part.stop].reshape(part.count, part.width)
        transpose(stored[at : (at := at + rows.size)].reshape(rows.T.shape), rows)
    return content.tobytes()
