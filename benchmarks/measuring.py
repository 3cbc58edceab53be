"""Clocks, a command's peak memory, and the share of the time that each step of ingest takes."""

import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from types import FrameType

SAMPLE_S = 0.001
# A sample belongs to the first step that has one of its modules or functions on the stack.
STEPS = {
    "Parsing": ("station.formats.sweeps.",),
    "Compressing": ("station.db.codec.",),
    "Reading the disk, and hashing": ("station.formats.text.", "station.ingest.arrivals."),
    "Events and summaries": ("station.events.", "station.db.lot_summaries."),
    "SQL and commits": ("sqlalchemy.", "station.db.", "station.ingest.store."),
    "The wire map and crosstalk": ("station.analysis.assembly.", "station.rf.channels.crosstalk."),
    "The search for faults": ("station.rf.faults.", "station.analysis.coupon_faults."),
    "Impedance": ("station.rf.tdr.",),
    "Removing the fixture, the fit and its interval": ("station.analysis.loss.",),
    "Port order and checks": ("station.analysis.measurement.", "station.rf.checks."),
}
OTHER_STEPS = "Metrics, judging and the rest"


@dataclass(frozen=True)
class Took:
    wall_s: float
    cpu_s: float
    """Without the waits for the disk, and for other programs on a busy machine."""

    def each_of(self, count: int) -> "Took":
        return Took(self.wall_s / count, self.cpu_s / count)

    def against(self, other: "Took") -> str:
        return (
            f"{1e3 * self.wall_s:.1f} ms against {1e3 * other.wall_s:.1f} ms: "
            f"{other.wall_s / self.wall_s:.1f} times ({other.cpu_s / self.cpu_s:.1f} in CPU time)"
        )


def timed(work: Callable[[], object]) -> Took:
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    work()
    return Took(time.perf_counter() - wall_s, time.process_time() - cpu_s)


def typical(runs: Iterable[Took]) -> Took:
    return Took(*map(median, zip(*((run.wall_s, run.cpu_s) for run in runs), strict=True)))


def report(measure: str, found: str, target: str) -> None:
    print(f"{measure:<38} {found:<62} target: {target}", flush=True)


def run_station(*arguments: object) -> tuple[float, float]:
    """Return a whole command's wall time, and the peak memory in MB of its main process."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "station", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    peak_kb = 0
    while process.poll() is None:
        peak_kb = max(peak_kb, _peak_kb(process.pid))
        time.sleep(0.02)
    assert process.returncode == 0, command
    return time.perf_counter() - start, peak_kb / 1024


def _peak_kb(pid: int) -> int:
    """From Linux's own account. That of a child's `rusage` starts from its parent's size."""
    try:
        return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])
    except (OSError, IndexError):
        return 0


class Profile:
    """CPU time by step. It samples the stack, so small calls do not look slower than they are."""

    def __init__(self) -> None:
        self._us: Counter[str] = Counter()
        self._last_s = 0.0

    @contextmanager
    def sampling(self) -> Iterator[None]:
        self._last_s = time.process_time()
        signal.signal(signal.SIGPROF, self._sample)
        signal.setitimer(signal.ITIMER_PROF, SAMPLE_S, SAMPLE_S)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)

    def _sample(self, _: int, frame: FrameType | None) -> None:
        # Signals that come during one long call into C arrive as one, so each has its own weight.
        spent_s, stack = time.process_time() - self._last_s, []
        while frame:
            stack.append(f"{frame.f_globals.get('__name__')}.{frame.f_code.co_name}")
            frame = frame.f_back
        steps = (step for step, own in STEPS.items() if any(f.startswith(own) for f in stack))
        self._us[next(steps, OTHER_STEPS)] += round(1e6 * spent_s)
        self._last_s = time.process_time()

    def share(self, step: str) -> float:
        return self._us[step] / self._us.total()


def print_profiles(profiles: dict[str, Profile]) -> None:
    print(f"\n{'Share of the CPU time':<48}", *(f"{title:>14}" for title in profiles))
    for step in (*STEPS, OTHER_STEPS):
        if any(shares := [profile.share(step) for profile in profiles.values()]):
            print(f"{step:<48}", *(f"{share:>14.0%}" for share in shares))
    print(flush=True)
