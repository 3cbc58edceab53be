"""Slowing guesses. One that comes too soon is refused unchecked, so it holds up nobody."""

import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import ip_address, ip_network
from typing import Any

from station.errors import InputError
from station.names import LONGEST_NAME, checked_name

# After this long without a guess, the earlier ones no longer count.
FORGET_S = 3600
FIRST_WAIT_S = 1
# Keeps the memory to a few megabytes, however many names are tried.
MOST_KEYS = 20_000


@dataclass(frozen=True)
class Pace:
    free: int
    """How many wrong guesses cost nothing. After those, each doubles the wait."""
    longest_wait_s: float


# People mistype a few times. A guesser is left with 300 guesses a day.
AT_NAME_FROM_ADDRESS = Pace(5, 300)
# These two are shared with innocent people, so their waits stay short.
FROM_ADDRESS = Pace(30, 2)
AT_NAME = Pace(20, 2)


class Guesses:
    """Use it from one thread."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._wrong: OrderedDict[Hashable, tuple[int, float]] = OrderedDict()
        self._known: OrderedDict[Hashable, None] = OrderedDict()

    def _paces(self, address: str, name: str) -> dict[Hashable, Pace]:
        source, name = pair = _pair(address, name)
        paces: dict[Hashable, Pace] = {pair: AT_NAME_FROM_ADDRESS}
        # Someone who has signed in from here before does not wait for what others have guessed.
        if pair not in self._known:
            paces |= {(source, None): FROM_ADDRESS, (None, name): AT_NAME}
        return paces

    def _count(self, key: Hashable) -> tuple[int, float]:
        count, at = self._wrong.get(key, (0, 0.0))
        return (count, at) if self._clock() - at < FORGET_S else (0, 0.0)

    def begin(self, address: str, name: str) -> float:
        """Return the seconds to wait. At 0, the guess counts as wrong until it is taken back."""
        paces, now, wait_s = self._paces(address, name), self._clock(), 0.0
        for key, pace in paces.items():
            count, at = self._count(key)
            if count >= pace.free:
                pause_s = min(FIRST_WAIT_S * 2 ** min(count - pace.free, 16), pace.longest_wait_s)
                wait_s = max(wait_s, at + pause_s - now)
        if not wait_s:
            for key in paces:
                _remember(self._wrong, key, (self._count(key)[0] + 1, now))
        return wait_s

    def take_back(self, address: str, name: str) -> None:
        for key in self._paces(address, name):
            count, at = self._count(key)
            if count:
                self._wrong[key] = (count - 1, at)

    def was_right(self, address: str, name: str) -> None:
        self.take_back(address, name)
        self._wrong.pop(_pair(address, name), None)
        _remember(self._known, _pair(address, name), None)


def _pair(address: str, name: str) -> tuple[str, str]:
    """Count a name however it is spelled, and an IPv6 host whichever address it picks."""
    with suppress(InputError):
        name = checked_name(name, "name")
    with suppress(ValueError):
        if ip_address(address).version == 6 and not address.startswith("::ffff:"):
            address = str(ip_network((address, 64), strict=False))
    return address, name[:LONGEST_NAME].casefold()


def _remember(table: OrderedDict[Hashable, Any], key: Hashable, value: object) -> None:
    table[key] = value
    table.move_to_end(key)
    if len(table) > MOST_KEYS:
        table.popitem(last=False)
