"""What the commands that run for months share: signals, and a log that cannot stop them."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime

from station.cli.output import complain, say


def log(text: str, write: Callable[[str], None] = say) -> None:
    """Print a line with the time. The log may be on the very disk that is full."""
    with suppress(OSError):
        write(f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S} {text}")


def log_notice(text: str) -> None:
    log(text, complain)


@contextmanager
def stop_signals() -> Iterator[Callable[[], bool]]:
    """Give a function that says whether a signal has asked for a stop, after the work in hand."""
    received: list[int] = []
    # Windows has Ctrl-Break, with which its service managers stop a program, and no SIGHUP.
    names = ("SIGINT", "SIGTERM", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {n: signal.signal(n, lambda number, _: received.append(number)) for n in numbers}
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
