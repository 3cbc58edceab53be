"""How much each entry counts towards a point between them."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from station.lut.keys import tolerance
from station.rf.networks.network import Mask, Real

# A launch's reflection turns quickly with via length, so a cubic is 2 to 5 times as good as a
# straight line. Df changes a launch in proportion, and more entries along it would add nothing.
MOST_NODES = 4
LINEAR_AXES = ("df",)
# On unevenly spaced values a cubic magnifies the entries' noise. Evenly spaced ones reach 1.63.
MOST_MAGNIFICATION = 2.0
# Leaving the covered region costs this much more than any choice within it.
SLACK_COST = 1e3
NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Coverage:
    """The keys of entries that have the same axes: `nodes` is (entries, axes)."""

    axes: tuple[str, ...]
    nodes: Real

    @property
    def span(self) -> Real:
        span = np.ptp(self.nodes, axis=0)
        return np.where(span > 0, span, 1.0)

    def distances(self, point: Real) -> Real:
        """Return each entry's distance from a point, with every axis scaled to its range."""
        distances: Real = np.linalg.norm((self.nodes - point) / self.span, axis=1)
        return distances

    def weights(self, point: Real, among: Mask | None = None) -> Real | None:
        """Return a weight per entry, or None where the entries do not surround the point."""
        rows = np.arange(len(self.nodes)) if among is None else np.flatnonzero(among)
        nodes = self.nodes[rows]
        if not len(rows) or np.any(point < nodes.min(axis=0)) or np.any(point > nodes.max(axis=0)):
            return None
        found = _on_grid(self.axes, nodes, point)
        if found is None:
            found = _scattered(self.axes, nodes, point, self.span)
        if found is None:
            return None
        weights = np.zeros(len(self.nodes))
        weights[rows] = found
        return weights

    def without(self, index: int, among: Mask | None = None) -> Real | None:
        """Return weights that predict one entry from the others.

        On a grid, its neighbours along the mildest axis would predict it far too well. So its grid
        lines are left out with it, on each axis where it lies between other values.
        """
        others = np.ones(len(self.nodes), dtype=bool) if among is None else among.copy()
        point, nodes = self.nodes[index], self.nodes[others]
        between = (point > nodes.min(axis=0)) & (point < nodes.max(axis=0))
        others[index] = False
        off_its_lines = others & np.all((self.nodes != point)[:, between], axis=1)
        weights = self.weights(point, off_its_lines)
        return weights if weights is not None or not between.any() else self.weights(point, others)


def _on_grid(axes: tuple[str, ...], nodes: Real, point: Real) -> Real | None:
    """Use the highest-order Lagrange stencil around the point that has no hole."""
    row_of = {tuple(node): row for row, node in enumerate(nodes.tolist())}
    values = [np.unique(column) for column in nodes.T]
    for count in range(MOST_NODES, 1, -1):
        stencils = [
            _stencil(axis, known, x, count)
            for axis, known, x in zip(axes, values, point, strict=True)
        ]
        weights = np.zeros(len(nodes))
        for corner in product(*(stencil.items() for stencil in stencils)):
            row = row_of.get(tuple(value for value, _ in corner))
            if row is None:
                break
            weights[row] = np.prod([weight for _, weight in corner])
        else:
            return weights
    return None


def _stencil(axis: str, known: Real, x: float, count: int) -> dict[float, float]:
    if x in known:
        return {float(x): 1.0}
    count = 2 if axis in LINEAR_AXES else min(count, len(known))
    above = int(np.searchsorted(known, x))
    # A longer stub resonates sooner, and would lower the usable band of a shorter one.
    last = above + (count == MOST_NODES and axis != "via_stub_mil")
    first = int(np.clip(last + 1 - count, 0, len(known) - count))
    near = known[first : first + count].tolist()
    weights = {a: float(np.prod([(x - b) / (a - b) for b in near if b != a])) for a in near}
    if sum(map(abs, weights.values())) > MOST_MAGNIFICATION:
        return _stencil(axis, known, x, count - 1)
    return weights


def _scattered(axes: tuple[str, ...], nodes: Real, point: Real, span: Real) -> Real | None:
    """Return the weights in the Delaunay simplex around the point.

    Of all convex weights that give the point, these have the least mean square distance, which is
    a linear programme. Unlike a triangulation it also works where the entries are too few to fill
    the space. There the point may miss them by each axis's tolerance.
    """
    from scipy.optimize import linprog

    offsets, size = (nodes - point) / span, len(axes)
    slack = [tolerance(axis, x) / width for axis, x, width in zip(axes, point, span, strict=True)]
    solution = linprog(
        np.concatenate([np.sum(offsets**2, axis=1), np.full(2 * size, SLACK_COST)]),
        A_eq=np.block(
            [[offsets.T, np.eye(size), -np.eye(size)], [np.ones(len(nodes)), np.zeros(2 * size)]]
        ),
        b_eq=np.append(np.zeros(size), 1),
        bounds=[(0, None)] * len(nodes) + [(0, most) for most in slack * 2],
    )
    if not solution.success or solution.x is None:
        return None
    weights = np.where(solution.x[: len(nodes)] > NEGLIGIBLE, solution.x[: len(nodes)], 0)
    normalised: Real = weights / weights.sum()
    return normalised
