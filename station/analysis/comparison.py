"""The methods side by side, on coupons of several lengths that ought to agree."""

from collections.abc import Sequence
from dataclasses import dataclass

from station.analysis.fixture import Fixture, unmeasured_scatter
from station.analysis.loss import Coupon, LossAnalysis, Method, analyze_loss
from station.rf.loss.propagation import fixture_thru
from station.rf.loss.scalar import equivalent_length

METHOD_TITLES = {"raw": "Nothing removed", "scalar": "Scalar LUT", "lut": "Complex LUT"}
# The point is to see the baselines' ripple, so nothing ends their usable band.
_ANY_UNCERTAINTY = float("inf")


@dataclass(frozen=True, eq=False)
class Comparison:
    multiline: LossAnalysis
    singly: dict[Method, tuple[LossAnalysis, ...]]
    """Each coupon alone with nothing removed (`raw`), by `scalar` subtraction and by the `lut`."""
    equivalent_length_m: float
    warnings: tuple[str, ...]


def compare_methods(coupons: Sequence[Coupon], fixture: Fixture | None = None) -> Comparison:
    """Without a fixture from the table, each method takes its own from these coupons."""
    multiline = analyze_loss(coupons, method="multiline")
    lines = [coupon.line for coupon in coupons]
    scalar = equivalent_length(lines)
    warnings = multiline.warnings + (fixture.warnings if fixture else ())
    # Each of these has the error of its own coupons, as an entry built from them would.
    own = fixture_thru(lines)
    golden = unmeasured_scatter(own, [line.length_m for line in lines])
    if not fixture:
        multiline.checklist.note(
            "The fixture comes from these same coupons, which favours both LUT methods. "
            "Give --prober to try the LUT's own entry.",
        )
    fixtures: dict[Method, Fixture | None] = {
        "raw": None,
        "scalar": fixture or Fixture(scalar.thru, golden=golden),
        "lut": fixture or Fixture(own, golden=golden),
    }
    ordered = sorted((c for c in coupons if c.length_m), key=lambda coupon: coupon.length_m)
    singly = {
        method: tuple(
            analyze_loss([coupon], removed, method=method, max_uncertainty_pct=_ANY_UNCERTAINTY)
            for coupon in ordered
        )
        for method, removed in fixtures.items()
    }
    return Comparison(multiline, singly, scalar.length_m, warnings)
