"""How far contacts, launches and traces that differ from coupon to coupon can move a loss.

A coupon's loss in dB is its fixture's, plus its line's, plus two errors of its own: one of its
contacts and launches, whatever its length, and one of its trace, as a share of the line's loss.
Several coupons lie off their common straight line by these errors, which measures their sizes.

Two coupons say nothing of them, and four say little. So every plausible pair of sizes counts by how
well it explains the coupons (the restricted likelihood of Patterson and Thompson, 1971), and the
interval is that of the mixture. With no spare coupon it is that of the usual sizes below. With
many it is Student's, from their own scatter.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from station.rf.networks.network import Real
from station.units import INCH_M

CONFIDENCE = 0.95
# By how much two coupons differ at that confidence, until some have shown better: in contacts and
# calibration; in their launches, as a share of the launches' loss; and in their traces' loss.
CONTACTS_DB, LAUNCH_SHARE, TRACE_SHARE = 0.03, 0.1, 0.02
# A fixture that loses over half of the power is mostly cable or analyser, which all coupons share.
MOST_LAUNCH_DB = 3.0
# From one factory to the next, each size varies by about a factor of e (1σ).
_STEPS = np.linspace(-3.5, 3.5, 29)
_PRIOR = np.exp(-(_STEPS**2) / 2) / np.sum(np.exp(-(_STEPS**2) / 2))
# Fitted curves are smooth, so this many frequencies describe them.
KNOTS = 16

# Enough to find an interval within 1 %.
_PASSES = 6
_SIGMAS = np.linspace(0, 6, 601)
_WITHIN = np.array([math.erf(z / math.sqrt(2)) for z in _SIGMAS])


def _half_width(sigma: Real, chance: Real) -> Real:
    """Return the interval of a mixture of normal errors. Both are (sizes, frequencies)."""
    width: Real = 2 * np.sum(chance * sigma, axis=0)
    for _ in range(_PASSES):
        held = np.sum(chance * np.interp(width / sigma, _SIGMAS, _WITHIN), axis=0)
        width *= np.interp(CONFIDENCE, _WITHIN, _SIGMAS) / np.interp(held, _WITHIN, _SIGMAS)
    return width


# One coupon's σ, as multiples of what two differ by.
_SIZES = np.exp(_STEPS)[:, None]
_SIZES = _SIZES / _half_width(math.sqrt(2) * _SIZES, _PRIOR[:, None])
_LAUNCH_SIZES, _TRACE_SIZES = np.repeat(_SIZES, len(_SIZES), 0), np.tile(_SIZES, (len(_SIZES), 1))
_LOG_PRIOR = np.log(np.outer(_PRIOR, _PRIOR)).reshape(-1, 1)


def knots_hz(start_hz: float, stop_hz: float) -> Real:
    """Return frequencies that are closer at the low end, where a loss curve bends most."""
    return np.linspace(math.sqrt(start_hz), math.sqrt(stop_hz), KNOTS) ** 2


@dataclass(frozen=True, eq=False)
class Scatter:
    """The coupons from which a fixture or a loss was found. A 2x-thru is one of zero length."""

    lengths_m: Real
    frequency_hz: Real
    fixture_db: Real
    lines_db: Real | None = None
    """Each coupon's fitted loss without the fixture's, where known: (coupons, frequencies)."""

    def record(self) -> dict[str, Any]:
        known = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return {name: np.round(v, 6).tolist() for name, v in known.items() if v is not None}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        return cls(**{name: np.array(values, dtype=float) for name, values in record.items()})

    def is_whole(self) -> bool:
        """Whether the arrays fit one another, and hold numbers that coupons can have."""
        coupons, knots = self.lengths_m.size, self.frequency_hz.size
        lines_db = np.zeros((coupons, knots)) if self.lines_db is None else self.lines_db
        arrays = (self.lengths_m, self.frequency_hz, self.fixture_db, lines_db)
        return (
            [a.shape for a in arrays] == [(coupons,), (knots,), (knots,), (coupons, knots)]
            and all(a.size and np.all(np.abs(a) < 1e15) for a in arrays)
            and bool(np.ptp(self.lengths_m) > 0 and np.all(np.diff(self.frequency_hz) > 0))
        )

    @property
    def spare(self) -> int:
        """How many coupons measure the scatter. The first two only fix the straight line."""
        return 0 if self.lines_db is None else max(len(self.lengths_m) - 2, 0)

    def of_one_coupon(self, length_m: float, loss_db_per_in: Real) -> dict[str, Real]:
        """Return the interval in dB/in of a further coupon through this fixture, in its parts.

        They add in squares: the error of the fixture itself, which all coupons share, and that of
        this coupon's launches. How its trace differs from others is no error, but what is measured.
        Its loss stands in for that of the golden coupons, where theirs is not known.
        """
        unknown = self.lines_db is None and self.lengths_m.any()
        parts_db = self._parts_db(loss_db_per_in) if unknown else self._own_parts_db
        return {name: part_db * INCH_M / length_m for name, part_db in parts_db.items()}

    @cached_property
    def _own_parts_db(self) -> dict[str, Real]:
        if self.lines_db is None:
            return self._parts_db(np.zeros_like(self.fixture_db))
        return self._parts_db(self._shares[1] @ self.lines_db)

    def _parts_db(self, loss_db_per_in: Real) -> dict[str, Real]:
        shares = self._shares[0]
        launch, trace = self._variances(loss_db_per_in)
        parts = {
            "entry": np.sum(shares**2) * launch + np.sum((shares * self._inches) ** 2) * trace,
            "launch": launch,
        }
        if self.lines_db is not None:
            # What the fixture leaves in its own coupons, as a gated or a scalar one does.
            parts["entry"] = parts["entry"] + (shares @ self.lines_db / 2) ** 2
        total = parts["entry"] + parts["launch"]
        width = _half_width(np.sqrt(total), self._chances)
        return {
            name: width * np.sqrt(np.sum(self._chances * part / total, axis=0))
            for name, part in parts.items()
        }

    def of_slope(self, loss_db_per_in: Real) -> Real:
        """Return the interval in dB/in of the loss that these coupons give together."""
        shares = self._shares[1]
        launch, trace = self._variances(loss_db_per_in)
        variance = np.sum(shares**2) * launch + np.sum((shares * self._inches) ** 2) * trace
        return _half_width(np.sqrt(variance), self._chances)

    @property
    def _inches(self) -> Real:
        return self.lengths_m / INCH_M

    @cached_property
    def _shares(self) -> Real:
        """Of each coupon in the straight line's value at zero length, and in its slope."""
        return np.linalg.pinv(np.stack([np.ones_like(self._inches), self._inches], axis=1))

    def _variances(self, loss_db_per_in: Real) -> tuple[Real, Real]:
        """Of one coupon's launches in dB, and of its trace in dB/in: (sizes, frequencies)."""
        launch_db = LAUNCH_SHARE * np.minimum(np.abs(self.fixture_db), MOST_LAUNCH_DB)
        return (
            (_LAUNCH_SIZES * np.hypot(CONTACTS_DB, launch_db)) ** 2,
            (_TRACE_SIZES * TRACE_SHARE * loss_db_per_in) ** 2,
        )

    @cached_property
    def _chances(self) -> Real:
        """The probability of each pair of sizes, given the coupons: (sizes, frequencies)."""
        log_chance = _LOG_PRIOR
        if self.lines_db is not None and self.spare:
            launch, trace = self._variances(self._shares[1] @ self.lines_db)
            x, y = self._inches[:, None, None], self.lines_db[:, None, :]
            weights = 1 / (launch + trace * x**2)
            total = weights.sum(axis=0)
            x, y = (values - np.sum(weights * values, axis=0) / total for values in (x, y))
            xx, xy, yy = (np.sum(weights * pair, axis=0) for pair in (x * x, x * y, y * y))
            misfit = yy - xy**2 / xx + np.log(total * xx) - np.log(weights).sum(axis=0)
            log_chance = log_chance - misfit / 2
        chances: Real = np.exp(log_chance - log_chance.max(axis=0))
        chances /= np.sum(chances, axis=0)
        return chances
