"""Gage R&R by analysis of variance: parts crossed with operators, both random.

The components are those of Henderson's method III, in which each effect is adjusted for the other.
With equal counts that is the usual ANOVA of AIAG's manual, and with unequal ones it stays unbiased.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from station.errors import InputError
from station.names import first_few

# AIAG's level. It is high, since to pool a real interaction flatters the gage.
POOL_ABOVE_P = 0.25
# Rounding leaves a sum of squares this share of the total where it is truly zero.
_ROUNDING = 1e-12


class Reading(NamedTuple):
    part: str
    operator: str
    value: float


@dataclass(frozen=True)
class Source:
    """A row of the ANOVA table."""

    source: str
    degrees_of_freedom: int
    sum_of_squares: float
    mean_square: float
    f: float | None = None
    p: float | None = None


@dataclass(frozen=True)
class Components:
    """Variances. One that the study cannot show is None."""

    repeatability: float
    operator: float | None
    interaction: float | None
    part: float
    anova: tuple[Source, ...]
    """With the interaction, even where it is pooled. F and p are of the model that is used."""
    pooled: bool
    negative: tuple[str, ...]
    """The components that came out below zero, and are given as zero."""


def _row(name: str, freedom: int, squares: float, against: Source | None = None) -> Source:
    from scipy.special import fdtrc

    mean = squares / freedom
    if against is None or not (against.mean_square or mean):
        return Source(name, freedom, squares, mean)
    f = mean / against.mean_square if against.mean_square else math.inf
    return Source(
        name, freedom, squares, mean, f, float(fdtrc(freedom, against.degrees_of_freedom, f))
    )


class _Fit:
    """The sums of squares, and how often each holds each variance."""

    def __init__(self, readings: Sequence[Reading]) -> None:
        parts, operators, values = (np.array(column) for column in zip(*readings, strict=True))
        i, j = (np.unique(names, return_inverse=True)[1] for names in (parts, operators))
        y = values - values.mean()
        n, sums = np.zeros((2, i.max() + 1, j.max() + 1))
        np.add.at(n, (i, j), 1)
        np.add.at(sums, (i, j), y)
        of_part, of_operator = n.sum(axis=1), n.sum(axis=0)
        shares = n / of_part[:, None]
        # The normal equations of the operators, with the parts eliminated. The constant fixes
        # the sum of their effects, and changes no contrast.
        inverse = np.linalg.inv(np.diag(of_operator) - n.T @ shares + 1)
        within_part = y - (sums.sum(axis=1) / of_part)[i]
        effects = inverse @ np.bincount(j, within_part)
        additive = within_part - effects[j] + (shares @ effects)[i]
        within_cell = y - sums[i, j] / n[i, j]
        within_operator = y - (sums.sum(axis=0) / of_operator)[j]

        self.total = float(y @ y)
        self.error = self._squares(within_cell)
        self.interaction = self._squares(additive - within_cell)
        self.operator = self._squares(within_part - additive)
        self.part = self._squares(within_operator - additive)

        self.parts, self.operators = n.shape
        self.cells, self.count = int(np.count_nonzero(n)), len(y)
        spread = shares @ inverse
        own = 1 / of_part + np.sum(spread * shares, axis=1)
        leverage = own[:, None] + np.diag(inverse) - 2 * spread
        by_both = float(np.sum(n**2 * leverage))
        by_part, by_operator = float(np.sum(n * shares)), float(np.sum(n**2 / of_operator))
        self.interactions_in_own = self.count - by_both
        # Each main effect: how often it holds its own variance, and that of the interaction.
        self.in_operator = self.count - by_part, by_both - by_part
        self.in_part = self.count - by_operator, by_both - by_operator

    def _squares(self, residuals: np.ndarray) -> float:
        squares = float(residuals @ residuals)
        return squares if squares > _ROUNDING * self.total else 0.0


def components(readings: Sequence[Reading], pool_above_p: float = POOL_ABOVE_P) -> Components:
    """The readings must have passed `check_design`."""
    fit = _Fit(readings)
    error = against = _row("repeatability", fit.count - fit.cells, fit.error)
    rows, pooled, interaction = [error], False, None
    if freedom := fit.cells - fit.parts - fit.operators + 1:
        both = against = _row("interaction", freedom, fit.interaction, error)
        rows.insert(0, both)
        if pooled := both.p is None or both.p > pool_above_p:
            freedom += error.degrees_of_freedom
            error = against = _row("pooled", freedom, fit.error + fit.interaction)
            rows.append(error)
        excess = fit.interaction - both.degrees_of_freedom * error.mean_square
        interaction = 0.0 if pooled else excess / fit.interactions_in_own

    def main_effect(name: str, levels: int, squares: float, times: tuple[float, float]) -> float:
        rows.insert(0, _row(name, levels - 1, squares, against))
        own, interactions = times
        others = (levels - 1) * error.mean_square + interactions * (interaction or 0)
        return (squares - others) / own

    operator = None
    if fit.operators > 1:
        operator = main_effect("operator", fit.operators, fit.operator, fit.in_operator)
    part = main_effect("part", fit.parts, fit.part, fit.in_part)
    found = {"operator": operator, "interaction": interaction, "part": part}
    return Components(
        error.mean_square,
        operator and max(operator, 0.0),
        interaction and max(interaction, 0.0),
        max(part, 0.0),
        (*rows, _row("total", fit.count - 1, fit.total)),
        pooled,
        tuple(name for name, variance in found.items() if (variance or 0) < 0),
    )


def cells_of(readings: Sequence[Reading]) -> dict[tuple[str, str], list[float]]:
    """Return the values of each part by each operator, also where there are none."""
    parts = dict.fromkeys(reading.part for reading in readings)
    operators = dict.fromkeys(reading.operator for reading in readings)
    cells: dict[tuple[str, str], list[float]] = {(p, o): [] for o in operators for p in parts}
    for part, operator, value in readings:
        cells[part, operator].append(value)
    return cells


def check_design(readings: Sequence[Reading], noun: str = "operator") -> None:
    """Refuse readings from which the components cannot be told apart, and say what is missing."""
    cells = cells_of(readings)
    if len({part for part, _ in cells}) < 2:
        raise InputError(
            "a study needs at least 2 parts that were each measured more than once. The usual "
            f"plan is 10 parts, measured 3 times by each {noun}."
        )
    measured: dict[str, set[str]] = {}
    for part, operator, _ in readings:
        measured.setdefault(operator, set()).add(part)
    first, *apart = measured
    reached = set(measured[first])
    while linked := [name for name in apart if measured[name] & reached]:
        reached.update(*(measured[name] for name in linked))
        apart = [name for name in apart if name not in linked]
    if apart:
        raise InputError(
            f"{noun} {first_few(apart)} measured none of the parts that {first} did, so they "
            f"cannot be compared. Measure the same parts with every {noun}."
        )
    lacking = [f"part {p} by {o}" for (p, o), values in cells.items() if len(values) < 2]
    if len(lacking) > len(cells) / 2:
        raise InputError(
            f"too few readings were repeated to show repeatability. Measure each part at least "
            f"twice with each {noun}. That is missing for {first_few(lacking)}."
        )
    if len({reading.value for reading in readings}) == 1:
        raise InputError("all the values are the same. Record them with more digits.")


def range_factors(count: int) -> tuple[float, float]:
    """Return d2 and d3: the mean and the deviation of the range of so many normal values."""
    from scipy.special import ndtr

    x, step = np.linspace(-7, 7, 701, retstep=True)
    below = ndtr(x)
    mean = float(np.sum(1 - below**count - (1 - below) ** count) * step)
    # Twice the integral, over low < high, of the chance that the values reach beyond both.
    low, high = below[:, None], below[None, :]
    beyond = 1 - high**count - (1 - low) ** count + (high - low) ** count
    square = (2 * np.triu(beyond).sum() - np.trace(beyond)) * step**2
    return mean, math.sqrt(square - mean**2)
