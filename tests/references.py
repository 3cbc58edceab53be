"""Results beside their published or independent answers. `pytest --accuracy` prints the table."""

import numpy as np
import pytest

_rows = []


def _text(values):
    return ", ".join(f"{value:.4g}" for value in np.ravel(values))


class reference:
    """Like `pytest.approx`, and it notes the comparison for the table."""

    __array_ufunc__ = None

    def __init__(self, case, expected, *, rel=None, abs=None):
        self._case, self._expected = case, np.asarray(expected, dtype=float)
        self._approx = pytest.approx(self._expected, rel=rel, abs=abs or 0)
        self._tolerance = f"{100 * rel:g} %" if rel else f"± {abs:g}"

    def __eq__(self, found):
        _rows.append([self._case, _text(self._expected), _text(found), self._tolerance])
        return np.asarray(found, dtype=float) == self._approx

    def __repr__(self):
        return f"{self._case}: {self._approx}"


def pytest_addoption(parser):
    parser.addoption("--accuracy", action="store_true", help="Print results beside references.")


def pytest_collection_modifyitems(config, items):
    if config.getoption("accuracy"):
        items[:] = [item for item in items if "reference" in item.function.__code__.co_names]


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("accuracy"):
        rows = {row[0]: row for row in _rows}
        for row in (
            ["Case", "Reference", "Found", "Tolerance"],
            ["---"] * 4,
            *sorted(rows.values()),
        ):
            terminalreporter.write_line(f"| {' | '.join(row)} |")
