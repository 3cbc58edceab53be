"""The key of the table: a prober's name, and a number on each axis."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from station.errors import InputError
from station.names import checked_name
from station.units import MIL_M

# Via lengths are in mils here, as in the import table and on every drill drawing.
STANDARD_AXES = ("dk", "df", "via_through_mil", "via_stub_mil")
# The other columns of an import table.
RESERVED = (
    "file",
    "prober",
    "origin",
    "mode",
    "thru",
    "eps_eff",
    "note",
    "doubtful_hz",
    "golden_scatter",
)
_RANGES = {"dk": (1, 100), "df": (0, 0.5), "via_through_mil": (0, 2000), "via_stub_mil": (0, 2000)}
# How far a key may be from the only value of an axis, as (amount, share): about what one
# laminate and one drilling process vary by.
_TOLERANCES = {
    "dk": (0.0, 0.05),
    "df": (0.002, 0.25),
    "via_through_mil": (2.0, 0.05),
    "via_stub_mil": (1.0, 0.05),
}
_OTHER_TOLERANCE = (0.0, 0.02)


def tolerance(axis: str, value: float) -> float:
    amount, share = _TOLERANCES.get(axis, _OTHER_TOLERANCE)
    return max(amount, share * abs(value))


@dataclass(frozen=True)
class Key:
    prober: str
    axes: tuple[tuple[str, float], ...] = ()
    """The standard axes in their order, then the user's own by name."""

    @classmethod
    def of(cls, prober: str, values: Mapping[str, float | None]) -> Self:
        # Nine digits, so that 20 mil and 0.508 mm are the same key.
        given = {name: float(f"{v:.9g}") + 0.0 for name, v in values.items() if v is not None}
        for name, value in given.items():
            if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name) or name in RESERVED:
                raise InputError(
                    f"'{name}' cannot name an axis. Use lower-case letters, digits and "
                    "underscores, with the unit last, like pad_mil."
                )
            if name.startswith(("via_through", "via_stub")) and name not in STANDARD_AXES:
                raise InputError(
                    f"'{name}' is not an axis: via lengths are via_through_mil and via_stub_mil."
                )
            low, high = _RANGES.get(name, (-1e18, 1e18))
            if not (math.isfinite(value) and low <= value <= high):
                raise InputError(f"{name} is {value:g}, and must be from {low:g} to {high:g}.")
        order = [*STANDARD_AXES, *sorted(given.keys() - set(STANDARD_AXES))]
        axes = tuple((name, given[name]) for name in order if name in given)
        return cls(checked_name(prober, "prober"), axes)

    @classmethod
    def from_si(
        cls,
        prober: str,
        dk: float | None = None,
        df: float | None = None,
        via_through_m: float | None = None,
        via_stub_m: float | None = None,
        other_axes: Mapping[str, float] | None = None,
    ) -> Self:
        mils = [None if m is None else m / MIL_M for m in (via_through_m, via_stub_m)]
        if clash := sorted(set(other_axes or ()) & set(STANDARD_AXES)):
            raise InputError(f"{clash[0]} is a standard axis, which has a setting of its own.")
        standard = dict(zip(STANDARD_AXES, (dk, df, *mils), strict=True))
        return cls.of(prober, standard | dict(other_axes or {}))

    @classmethod
    def stored(cls, prober: str, canonical: str) -> Self:
        pairs = (pair.partition("=") for pair in canonical.split())
        return cls(prober, tuple((name, float(value)) for name, _, value in pairs))

    @property
    def values(self) -> dict[str, float]:
        return dict(self.axes)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.axes)

    @property
    def buried(self) -> bool:
        """Whether its trace is on an inner layer, as a via that leaves a stub shows."""
        return bool(self.values.get("via_stub_mil"))

    @property
    def canonical(self) -> str:
        return " ".join(f"{name}={value:.9g}" for name, value in self.axes)

    def __str__(self) -> str:
        return f"{self.prober} {self.canonical}".rstrip()
