"""Where a key lies among a prober's entries, and what had to be assumed to place it."""

from dataclasses import dataclass

import numpy as np

from station.errors import InputError
from station.lut.keys import Key, tolerance
from station.lut.weights import Coverage
from station.rf.networks.network import Real

# The laminate changes a launch only a little, so an entry that does not state it still serves.
OPTIONAL_AXES = {"dk", "df"}


@dataclass(frozen=True, eq=False)
class Family:
    """The entries of one prober that have the same axes, such as its stripline launches."""

    prober: str
    ids: list[int]
    coverage: Coverage


def choose_family(families: list[Family], key: Key) -> Family:
    """Prefer entries with the key's own axes. Others serve only where nothing has to be guessed."""

    def differences(family: Family) -> int:
        return len(set(key.names) ^ set(family.coverage.axes))

    def serves(family: Family) -> bool:
        axes, nodes = family.coverage.axes, family.coverage.nodes
        unstated = [axis not in key.names for axis in axes]
        return (
            set(key.names) - set(axes) <= OPTIONAL_AXES
            and not np.ptp(nodes[:, unstated], axis=0).any()
        )

    ranked = sorted(filter(serves, families), key=differences)
    if not ranked or (len(ranked) > 1 and differences(ranked[0]) == differences(ranked[1])):
        offered = "; or ".join(ranges_text(family.coverage) or "no axes" for family in families)
        raise InputError(f"the key must have the same axes as the entries, which cover {offered}.")
    return ranked[0]


def place(key: Key, coverage: Coverage) -> tuple[Real, list[str]]:
    """Return the key as a point on the entries' axes, and what had to be assumed for that."""
    stated = key.values
    notes = [
        f"The entries of {key.prober} state no {axis}, so they are used for any {axis}."
        for axis in stated
        if axis not in coverage.axes
    ]
    point = []
    for axis, column in zip(coverage.axes, coverage.nodes.T, strict=True):
        low, high, value = column.min(), column.max(), stated.get(axis)
        reach = tolerance(axis, low) if low == high else 0
        if value is None:
            notes.append(f"No {axis} was given, so the LUT's only value, {low:g}, is used.")
        elif not low - reach <= value <= high + reach:
            covered = f"only {low:g} ± {reach:g}" if low == high else f"{low:g} to {high:g}"
            raise InputError(
                f"{axis} {value:g} is outside the LUT, which covers {covered}. "
                "Add an entry there: the LUT does not extrapolate."
            )
        elif low == high != value:
            notes.append(
                f"The LUT has only {axis} {low:g}. It is used for {value:g}, which is within "
                f"the tolerance of ± {reach:g}."
            )
        point.append(low if value is None or low == high else value)
    return np.array(point, dtype=float), notes


def leave_one_out(coverage: Coverage, point: Real, weights: Real) -> tuple[int, Real, float] | None:
    """Pick the entry near the point whose prediction from the others says most about the point.

    Return it, the weights that predict it, and the share of its error to expect at the point.
    """
    used = weights != 0
    if used.sum() == 1:
        return None
    distances = coverage.distances(point)
    # The entries being read anyway come first, so that a look-up on a grid reads no others.
    for among in (used, np.ones_like(used)):
        nodes = coverage.nodes[among]
        between = np.sum(
            (coverage.nodes > nodes.min(axis=0)) & (coverage.nodes < nodes.max(axis=0)), axis=1
        )
        for index in sorted(
            np.flatnonzero(used & (between > 0)), key=lambda i: (-between[i], distances[i])
        ):
            if (others := coverage.without(int(index), among)) is not None:
                gap = coverage.distances(coverage.nodes[index])[others != 0].min()
                # A chord across one gap is off by t(1 - t) of what a chord across two gaps is.
                t = min(distances.min() / gap, 0.5)
                return int(index), others, float(t * (1 - t))
    return None


def point_text(axes: tuple[str, ...], point: Real) -> str:
    return ", ".join(f"{axis} {value:.4g}" for axis, value in zip(axes, point, strict=True))


def ranges_text(coverage: Coverage) -> str:
    return ", ".join(
        f"{axis} {column.min():g}" + f" to {column.max():g}" * bool(np.ptp(column))
        for axis, column in zip(coverage.axes, coverage.nodes.T, strict=True)
    )
