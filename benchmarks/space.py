"""The space that each real file takes, against the plain Zstandard frame of release 0.1.0.

It reads every file in the folder that is given, or else in ../shared/data.
"""

import re
import sys
from pathlib import Path

import numpy as np
import zstandard

from benchmarks.measuring import report
from station.db import codec
from station.formats.fixed_width.records import FEWEST_RECORDS, MOST_LINES

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
# Where only minus signs change the width, smooth curves keep it for about nine lines in ten.
NEARLY_ALL = 0.98
RELEASE_0_1 = zstandard.ZstdCompressionParameters.from_level(
    1, hash_log=8, min_match=7, write_checksum=1
)


def has_fixed_width(content: bytes) -> bool:
    """Whether nearly every line of numbers is as long as the same line of the next frequency."""
    lines = [line for line in content.splitlines() if re.match(rb"\s*[-+.\d]", line)]
    lengths = np.array([len(line) for line in lines])
    lags = range(1, min(MOST_LINES, len(lines) // FEWEST_RECORDS) + 1)
    return any(np.mean(lengths[lag:] == lengths[:-lag]) > NEARLY_ALL for lag in lags)


def main() -> None:
    folder = Path(sys.argv[1]) if sys.argv[1:] else SHARED_DATA
    if not (paths := sorted(path for path in folder.rglob("*") if path.is_file())):
        print(f"{folder} has no files. Name a folder of measurements.")
        return
    fixed, others = [], []
    print(f"{'File of fixed width':<64}{'kB':>8}{'0.1.0':>8}{'Now':>8}{'Saved':>8}")
    for path in paths:
        blob = codec.encode(content := path.read_bytes())
        assert codec.decode(blob) == content, path
        before = len(zstandard.ZstdCompressor(compression_params=RELEASE_0_1).compress(content))
        saved = 1 - len(blob) / before
        if has_fixed_width(content):
            sizes = "".join(f"{size / 1e3:8.1f}" for size in (len(content), before, len(blob)))
            print(f"{path.relative_to(folder)!s:<64}{sizes}{saved:8.0%}")
            fixed.append(saved)
        else:
            others.append(saved)
    for title, shares, target in (("files of fixed width", fixed, 20), ("other files", others, 0)):
        if shares:
            found = f"{min(shares):.0%} to {max(shares):.0%} less space"
            report(f"{len(shares)} {title}", found, f"{target} %")


if __name__ == "__main__":
    main()
