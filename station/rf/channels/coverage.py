"""Whether a sweep is wide and fine enough for a metric.

The bounds come from cutting and thinning real sweeps: docs/channels.md has the errors.
"""

from dataclasses import dataclass

import numpy as np

from station.checklist import Check
from station.rf.channels.weighting import Weighting
from station.rf.networks.network import Real, TwoPort
from station.rf.networks.phase import phase_lag, straight_line, weighted_median
from station.rf.networks.resample import FEWEST_POINTS
from station.rf.networks.spans import Span
from station.units import format_frequency, format_time

# Analysers start at up to 50 MHz, which is this share of 25 GBd. It costs no metric much.
USUAL_START = 0.002
# A sweep reaches a band's end if it stops this near to it, as one to 25.78 GHz does for 25.78125.
REACHED = 0.999
# A sum over the band needs a hundred points. It was then within 2 %.
COARSEST_SHARE = 0.01
# A response in time repeats every 1 / step. With the first, 7 m of cable still fit into that.
FINE_STEP_HZ, COARSEST_STEP_HZ = 30e6, 101e6
# Doubtful points may hold this much of the signal's power.
MOST_DOUBTFUL_SHARE = 0.01
# Carried back to DC, the phase of real lines is within 0.15 rad of zero.
MOST_PHASE_AT_DC = 0.3


@dataclass(frozen=True)
class Needs:
    title: str
    highest_start: float
    """As a share of the baud rate. A sweep that starts later gives no value."""
    error: str
    """What a sweep that is just wide enough has cost."""
    in_time: bool = False
    lowest_stop: float = REACHED
    """As a share of the band's end. What a sweep lacks there makes a bad channel look good."""


ICN = Needs("ICN", 0.012, "too low by about 0.1 %")
FOM_ILD = Needs("FOM_ILD", 0.004, "off by about 1 %")
COM = Needs("COM", 0.004, "off by about 0.1 dB", in_time=True)
# Few analysers reach the 53 GHz of ERL's band, and its filters leave little of the upper half.
ERL = Needs("ERL", 0.012, "off by about 0.6 dB", in_time=True, lowest_stop=0.49)


def check_sweep(
    frequency_hz: Real, doubtful_hz: tuple[Span, ...], weighting: Weighting, needs: Needs
) -> list[str]:
    """Raise if a sweep gives no value. Else return why the value may be off, and what to do."""
    hz, baud_hz, (low_hz, high_hz) = frequency_hz, weighting.baud_hz, weighting.band_hz
    start_hz = max(low_hz, float(f"{USUAL_START * baud_hz:.1g}"))
    swept = f"the sweep from {format_frequency(hz[0])} to {format_frequency(hz[-1])}"
    widen = f"Measure at least from {format_frequency(start_hz)} to {format_frequency(high_hz)}."
    latest_hz = max(start_hz, needs.highest_start * baud_hz)
    if hz[0] * REACHED > latest_hz or hz[-1] < needs.lowest_stop * high_hz:
        raise Check.SWEEP.failed(f"{swept} is too narrow for this specification", widen)
    warnings = []
    if hz[0] * REACHED > start_hz or hz[-1] < REACHED * high_hz:
        warnings.append(
            f"{needs.title} may be {needs.error}: {swept} is a little too narrow. {widen}"
        )

    steps_hz = np.diff(hz)[(hz[1:] > low_hz) & (hz[:-1] < high_hz)]
    # A metric in time is put on the usual step of an uneven sweep, which checks the rest.
    step_hz = weighted_median(steps_hz, steps_hz) if needs.in_time else float(steps_hz.max())
    coarsest_hz = min(COARSEST_SHARE * baud_hz, COARSEST_STEP_HZ if needs.in_time else np.inf)
    step = f"a step of {format_frequency(step_hz)}"
    refine = f"Measure with a step of {format_frequency(min(10e6, coarsest_hz))}."
    if step_hz > coarsest_hz or len(steps_hz) < FEWEST_POINTS:
        raise Check.SWEEP.failed(f"{step} is too coarse", refine)
    if needs.in_time and step_hz > FINE_STEP_HZ:
        warnings.append(
            f"{needs.title} may be off by 0.1 dB with {step}, and by more if the pair's delay is "
            f"over {format_time(1 / step_hz)}. {refine}"
        )

    if share := weighting.share_within(*doubtful_hz):
        finding = f"the measurement is not valid in {100 * share:.2g} % of the signal's spectrum"
        calibrate = "Calibrate the analyser, and measure again."
        if share > MOST_DOUBTFUL_SHARE:
            raise Check.SWEEP.failed(finding, calibrate)
        warnings.append(f"{needs.title} may be off: {finding}. {calibrate}")
    return warnings


def check_delay_is_resolved(through: TwoPort) -> None:
    """A delay of over 1 / step reads as a shorter one, but then misses zero phase at DC."""
    hz = through.frequency_hz
    lowest = slice(FEWEST_POINTS)
    at_dc = straight_line(hz[lowest], phase_lag(hz, through.s21)[lowest])[0]
    if abs(np.sin(at_dc)) > MOST_PHASE_AT_DC:
        raise Check.SWEEP.failed(
            "the through phase does not extrapolate to zero at DC, so a step of "
            f"{format_frequency(float(hz[1] - hz[0]))} is too coarse for this length",
            "Measure with a finer step.",
        )
