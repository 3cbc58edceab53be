"""How wrong a coupon's loss comes out when a fixture is removed that is not quite its own."""

from dataclasses import dataclass, replace

import numpy as np

from station.rf.loss_fit import fit_loss
from station.rf.network import Real, TwoPort, cascade_to_s, matrix, product
from station.rf.propagation import Line, Propagation, remove_fixture
from station.rf.resample import on_common_grid
from station.units import DB_PER_NEPER, INCH_M, LIGHT_M_PER_S

# The trial lines are of middling loss. The error depends on where their half-wave crossings fall,
# so the worst of several speeds is taken.
TRIAL_EPS_EFF = (2.8, 3.5, 4.2)
TRIAL_DB_PER_IN_AT_1GHZ = (0.1, 0.035)  # Copper, which grows as √f, and dielectric, as f.


@dataclass(frozen=True, eq=False)
class LossError:
    frequency_hz: Real
    error_db_per_in: Real
    share: Real
    """Of the trial line's loss."""

    def at(self, frequency_hz: float) -> float:
        return float(np.interp(frequency_hz, self.frequency_hz, self.error_db_per_in))

    def exceeds_from_hz(self, share: float) -> float | None:
        beyond = self.frequency_hz[self.share > share]
        return float(beyond[0]) if len(beyond) else None

    def scaled(self, factor: float) -> "LossError":
        return LossError(self.frequency_hz, factor * self.error_db_per_in, factor * self.share)


def loss_error(true: TwoPort, removed: TwoPort, length_m: float) -> LossError:
    """Measure a trial line behind `true`, remove `removed`, and return the fitted loss's error.

    The error swings through zero by luck, so each frequency gets the worst up to there.
    """
    true, removed = on_common_grid([true, removed])
    ghz = true.frequency_hz / 1e9
    copper, dielectric = TRIAL_DB_PER_IN_AT_1GHZ
    loss = copper * np.sqrt(ghz) + dielectric * ghz
    alpha, beta = loss / DB_PER_NEPER / INCH_M, 2 * np.pi * true.frequency_hz / LIGHT_M_PER_S
    ideal = fit_loss(Propagation(true.frequency_hz, alpha + 1j * beta)).fit(true.frequency_hz)

    def error(eps_eff: float) -> Real:
        through = np.exp(-(alpha + 1j * beta * np.sqrt(eps_eff)) * length_m)
        cascade = product(matrix(through, 0, 0, 1 / through), true.cascade_matrix())
        found = remove_fixture(Line(replace(true, s=cascade_to_s(cascade)), length_m), removed)
        return np.abs(fit_loss(found).fit(true.frequency_hz) - ideal)

    share = np.max([error(eps_eff) for eps_eff in TRIAL_EPS_EFF], axis=0) / loss
    # Near DC the loss vanishes, and any error is a large share of it.
    share = np.maximum.accumulate(np.where(ghz >= ghz[-1] / 10, share, 0))
    share = np.maximum(share, share[np.argmax(ghz >= ghz[-1] / 10)])
    return LossError(true.frequency_hz, share * loss, share)
