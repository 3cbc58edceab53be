"""What an analysis needs to know of the fixture, wherever that came from."""

from dataclasses import dataclass, replace
from math import isclose

from station.errors import InputError
from station.rf.checks import Span
from station.rf.network import TwoPort


@dataclass(frozen=True, eq=False)
class Fixture:
    thru: TwoPort
    """Both launches, or both connectors, back to back."""
    eps_eff: float | None = None
    """Of the golden coupons that it came from, if any."""
    doubtful_hz: tuple[Span, ...] = ()
    warnings: tuple[str, ...] = ()

    def for_mode(self, differential: bool, reference_ohm: float) -> "Fixture":
        """Return the fixture as it applies to a single-ended or a differential measurement."""
        thru = self.thru
        # A two-port file at a pair's reference holds the differential mode already.
        if thru.differential == differential or isclose(thru.reference_ohm, reference_ohm):
            return self
        if thru.differential:
            raise InputError(
                "is single-ended, but the table's entry is differential. "
                "Measure all four ports, or name a single-ended entry."
            )
        # Two uncoupled legs have the differential S-parameters of one leg, at twice its reference.
        pair = replace(thru, reference_ohm=2 * thru.reference_ohm, differential=True)
        note = "The table's entry is single-ended. It was applied to each leg, as if uncoupled."
        return replace(self, thru=pair, warnings=(*self.warnings, note))
