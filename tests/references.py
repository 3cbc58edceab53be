"""Results beside their published or independent answers. `pytest --accuracy` prints the table."""

import math
import re

import numpy as np
import pytest

# A case belongs to the first subject that fits its name.
SUBJECTS = {
    "Channels": "backplane|802.3ck",
    "Cables and faults": "Cozza|Zhang|coax|joined|SDD21|delay, ns|round trip",
    "Impedance": "Ω$|Rinehart|generator",
    "Dk and Df": "Dk|Df|permittivity|Maio",
    "Loss": "",
}
TITLES = ["Case", "Quantity", "Reference", "Found", "Tolerance"]
# By the first word of its name.
KINDS = {
    "Real": "Real measurements",
    "Public": "Public, and perhaps simulated",
    "Simulated": "Simulated",
}
# How the table words a path in the real data.
PATHS = {
    r"fr4-microstrip/(\d+)": r"microstrip of \1",
    "fr4-coplanar-sma": "coplanar line behind cheap launches",
    "fr4-cpwg": "grounded coplanar line",
    "stripline-70ghz": "stripline",
    "oshpark-microstrip": "narrow microstrip",
    "twinax-40ghz/pair.s4p": "twinax to 40 GHz",
    r"sas-twinax/cable_(\d)m.s4p": r"twinax, \1 m",
    r"/line_(\d+)mm.s2p": r", \1 mm",
    r"/width_([\d.]+)mm.s2p": r", \1 mm wide",
    r"\(([\d, ]+)\) GHz": r"\1 GHz",
}
_rows = []


def _text(values, tolerances):
    """Round each value to about a tenth of its tolerance."""
    places = (math.ceil(-math.log10(one / 5)) if one else 9 for one in np.ravel(tolerances))
    return ", ".join(
        f"{round(v, n) + 0:.5g}" for v, n in zip(np.ravel(values), places, strict=True)
    )


class reference:
    """Like `pytest.approx`, and it notes the comparison for the table.

    `case` is like "Real twinax, 1 m: delay, ns".
    """

    __array_ufunc__ = None

    def __init__(self, case, expected, *, rel=None, abs=None):
        self._case, self._expected = case, np.asarray(expected, dtype=float)
        self._approx = pytest.approx(self._expected, rel=rel, abs=abs or 0)
        self._allowed = np.abs(self._expected) * (rel or 0) + (abs or 0)
        self._tolerance = f"{100 * rel:g} %" if rel else f"± {abs:g}"

    def __eq__(self, found):
        both = (_text(one, self._allowed) for one in (self._expected, np.asarray(found, float)))
        _rows.append([self._case, *both, self._tolerance])
        return np.asarray(found, dtype=float) == self._approx

    def __repr__(self):
        return f"{self._case}: {self._approx}"


def pytest_addoption(parser):
    parser.addoption("--accuracy", action="store_true", help="Print results beside references.")


def pytest_collection_modifyitems(config, items):
    if config.getoption("accuracy"):
        items[:] = [item for item in items if "reference" in item.function.__code__.co_names]


def _tables():
    groups = {}
    for case, row in sorted({row[0]: row for row in _rows}.items()):
        subject = next(name for name, words in SUBJECTS.items() if re.search(words, case))
        kind, name = re.split(",? ", case, maxsplit=1)
        for path, words in PATHS.items():
            name = re.sub(path, words, name)
        cells = [part[0].upper() + part[1:] for part in name.split(": ")]
        groups.setdefault(kind, {}).setdefault(subject, []).append([*cells, *row[1:]])
    for kind, subjects in sorted(groups.items(), key=lambda group: list(KINDS).index(group[0])):
        yield f"## {KINDS[kind]}\n"
        for subject in filter(subjects.__contains__, reversed(SUBJECTS)):
            rows = [TITLES, ["---"] * len(TITLES), *sorted(subjects[subject])]
            yield f"### {subject}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("accuracy"):
        terminalreporter.write_line("\n".join(_tables()))
