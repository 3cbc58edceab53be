"""Nelson's eight tests for special causes. A test signals at the point that completes it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from station.spc.charts import LIMIT_SIGMAS, Values

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Rule:
    text: str
    points: int
    test: Callable[[Values], Flags]
    """Takes a row per window, in standard deviations from the centre."""


def _beyond(sigmas: float, least: int) -> Callable[[Values], Flags]:
    def test(z: Values) -> Flags:
        # The last point must be one of them, or a lot that is back at the centre gets the blame.
        beyond = z * np.sign(z[:, -1:]) > sigmas
        return np.asarray(beyond[:, -1] & (beyond.sum(axis=1) >= least))

    return test


def _trending(z: Values) -> Flags:
    return np.asarray((np.diff(z) > 0).all(axis=1) | (np.diff(z) < 0).all(axis=1))


def _alternating(z: Values) -> Flags:
    steps = np.diff(z)
    return np.asarray((steps[:, 1:] * steps[:, :-1] < 0).all(axis=1))


def _hugging(z: Values) -> Flags:
    return np.asarray((np.abs(z) < 1).all(axis=1))


def _avoiding(z: Values) -> Flags:
    return np.asarray((np.abs(z) > 1).all(axis=1) & (z > 0).any(axis=1) & (z < 0).any(axis=1))


RULES = {
    1: Rule("beyond a control limit", 1, _beyond(LIMIT_SIGMAS, 1)),
    2: Rule("nine in a row on one side", 9, _beyond(0, 9)),
    3: Rule("six in a row rising or falling", 6, _trending),
    4: Rule("fourteen in a row alternating", 14, _alternating),
    5: Rule("two of three beyond 2σ", 3, _beyond(2, 2)),
    6: Rule("four of five beyond 1σ", 5, _beyond(1, 4)),
    7: Rule("fifteen in a row within 1σ", 15, _hugging),
    8: Rule("eight in a row beyond 1σ, on both sides", 8, _avoiding),
}


def broken_rules(
    values: ArrayLike, centre: float, sigma: float, rules: Iterable[int]
) -> list[tuple[int, ...]]:
    """Return, for each value, the numbers of the rules that signal there."""
    z = (np.asarray(values, dtype=float) - centre) / sigma
    broken: list[tuple[int, ...]] = [()] * len(z)
    for number in sorted(set(rules)):
        rule = RULES[number]
        if len(z) >= rule.points:
            for start in np.flatnonzero(rule.test(sliding_window_view(z, rule.points))):
                broken[start + rule.points - 1] += (number,)
    return broken
