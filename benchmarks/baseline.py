"""The script that an engineer would write with scikit-rf. It prints two median times in seconds.

It runs in a process of its own, because importing station changes how memory is handed out.
"""

import io
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any

import skrf


def _read(path: Path) -> Any:
    text = io.StringIO(path.read_text())
    text.name = path.name
    return skrf.Network(text)


def main() -> None:
    half, *paths = map(Path, sys.argv[1:])
    fixture = _read(half)
    left, right = fixture.inv, fixture.flipped().inv
    reading_s, whole_s = [], []
    for path in paths:
        start = time.perf_counter()
        network = _read(path)
        reading_s.append(time.perf_counter() - start)
        network.renumber([1, 2], [2, 1])
        network.se2gmm(p=2)
        trace = left ** network.subnetwork([0, 1]) ** right
        _ = trace.s21.s_db, trace.s11.extrapolate_to_dc(kind="linear").step_response()
        whole_s.append(time.perf_counter() - start)
    print(median(reading_s), median(whole_s))


if __name__ == "__main__":
    main()
