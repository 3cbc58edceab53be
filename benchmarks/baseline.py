"""The script that an engineer would write with scikit-rf.

It runs in a process of its own, because importing station changes how memory is handed out.
"""

import io
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.measuring import Took, timed, typical


def run(paths: list[Path], half: Path | None = None) -> list[Took]:
    """Return the median time to read a file. With half a fixture, also the whole script's."""
    command = [sys.executable, "-m", __name__, str(half or ""), *map(str, paths)]
    return [Took(*map(float, row.split())) for row in subprocess.check_output(command).splitlines()]


def main() -> None:
    import skrf

    def read(name: str) -> Any:
        text = io.StringIO(Path(name).read_text())
        text.name = name
        return skrf.Network(text)

    def analyze(name: str) -> Any:
        network = read(name)
        network.renumber([1, 2], [2, 1])
        network.se2gmm(p=2)
        trace = left ** network.subnetwork([0, 1]) ** right
        return trace.s21.s_db, trace.s11.extrapolate_to_dc(kind="linear").step_response()

    half, *names = sys.argv[1:]
    if half:
        left, right = read(half).inv, read(half).flipped().inv
    for work in (read, analyze) if half else (read,):
        took = typical(timed(partial(work, name)) for name in names)
        print(took.wall_s, took.cpu_s)


if __name__ == "__main__":
    main()
