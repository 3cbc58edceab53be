"""Dk and Df of a sample in a coaxial airline, from the airline measured with it and empty."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from station.analysis.measurement import CheckedTwoPort
from station.checklist import Check
from station.errors import InputError, about
from station.rf.loss.fit import USUAL_FREQUENCIES_HZ
from station.rf.materials.airline import DoubleDelay, NicolsonRoss, double_delay, nicolson_ross
from station.rf.networks.phase import delay_s
from station.rf.networks.resample import is_measured
from station.rf.networks.spans import Span
from station.units import LIGHT_M_PER_S, format_frequency, format_length

Method = Literal["double-delay", "nicolson-ross"]

# A Dk that is uncertain by the first share gets a warning, and by the second is withheld.
DK_DOUBT, DK_UNKNOWN = 0.01, 0.05
# Below this share of its own length of air, a sample's extra delay is that of a Dk under 1.02.
LEAST_EXTRA_DELAY = 0.01
# Reflections move a measured delay by a few per cent. Beyond this, it beats light.
FASTEST_SHARE = 0.9
# With connectors that reflect more than this (-30 dB), Nicolson-Ross is off by about 1 % or more.
MATCHED = 0.03


@dataclass(frozen=True)
class SamplePoint:
    """The values at one frequency. One that the measurement cannot give is None."""

    frequency_hz: float
    dk: float | None = None
    df: float | None = None
    dk_uncertainty: float | None = None
    df_uncertainty: float | None = None
    warning: str | None = None


@dataclass(frozen=True, eq=False)
class AirlineAnalysis:
    method: Method
    solution: DoubleDelay | NicolsonRoss
    doubtful_hz: tuple[Span, ...]
    warnings: tuple[str, ...]

    def usual_frequencies_hz(self) -> list[float]:
        usual = [hz for hz in USUAL_FREQUENCIES_HZ if self._measured(hz)]
        return usual or [float(np.median(self.solution.frequency_hz))]

    def at(self, frequency_hz: float) -> SamplePoint:
        at = format_frequency(frequency_hz)
        if not self._measured(frequency_hz):
            warning = f"No Dk or Df at {at}: the measurement has no valid points there."
            return SamplePoint(frequency_hz, warning=warning)
        value = self.solution.at(frequency_hz)
        dk = value.permittivity.real
        if not value.uncertainty < DK_UNKNOWN * dk:
            warning = (
                f"No Dk or Df at {at}: Dk is uncertain by over {100 * DK_UNKNOWN:g} %. "
                "For low frequencies, use a longer sample."
            )
            return SamplePoint(frequency_hz, warning=warning)
        df, doubt = -value.permittivity.imag / dk, value.uncertainty / dk
        notes = [f"Dk at {at} is uncertain by {100 * doubt:.1f} %."] if doubt > DK_DOUBT else []
        if df <= doubt:
            notes.append(f"No Df at {at}: it reads {df:.4f}, with an uncertainty of {doubt:.4f}.")
        known_df = df if df > doubt else None
        return SamplePoint(
            frequency_hz, dk, known_df, value.uncertainty, doubt, " ".join(notes) or None
        )

    def _measured(self, frequency_hz: float) -> bool:
        return is_measured(frequency_hz, self.solution.frequency_hz, self.doubtful_hz)


def analyze_airline(
    loaded: CheckedTwoPort,
    empty: CheckedTwoPort,
    sample_m: float,
    airline_m: float | None = None,
    method: Method = "double-delay",
) -> AirlineAnalysis:
    """Neither method needs the airline's length. Where it is given, the files are held to it."""
    for measured in (loaded, empty):
        if measured.network.differential:
            raise InputError(f"{measured.name}: has four ports, and an airline has two.")
    warnings, checklist = [*loaded.warnings, *empty.warnings], loaded.measurement.checklist
    loaded_s, empty_s = (
        delay_s(each.network.frequency_hz, each.network.transmission) for each in (loaded, empty)
    )
    with about(f"{loaded.name}, {empty.name}"):
        with checklist.item():
            _check_delays(loaded_s, empty_s, sample_m, airline_m)
        solution: DoubleDelay | NicolsonRoss
        if method == "double-delay":
            solution = double_delay(loaded.network, empty.network, sample_m)
        else:
            solution = nicolson_ross(loaded.network, sample_m, empty_s - sample_m / LIGHT_M_PER_S)
            note = "Nicolson-Ross needs a centred sample between matched connectors."
            if (reflection := float(np.percentile(np.abs(empty.network.s11), 95))) > MATCHED:
                warnings.append(
                    f"{note} These reflect up to {reflection:.2f}, so use the double-delay method."
                )
            else:
                checklist.note(note)
    doubtful_hz = loaded.doubtful_hz + empty.doubtful_hz
    return AirlineAnalysis(method, solution, doubtful_hz, tuple(warnings))


def _check_delays(
    loaded_s: float, empty_s: float, sample_m: float, airline_m: float | None
) -> None:
    if airline_m is not None and sample_m > airline_m:
        raise InputError(
            f"a sample of {format_length(sample_m)} does not fit in an airline of "
            f"{format_length(airline_m)}. Check both lengths."
        )
    air_m = airline_m or sample_m
    if empty_s < FASTEST_SHARE * air_m / LIGHT_M_PER_S:
        raise Check.LENGTH.failed(
            f"the empty airline takes {empty_s * 1e9:.3f} ns, less than {format_length(air_m)} "
            "of air",
            "Check the lengths, and that no port extension is on.",
        )
    if loaded_s - empty_s < LEAST_EXTRA_DELAY * sample_m / LIGHT_M_PER_S:
        raise Check.LENGTH.failed(
            f"the loaded airline ({loaded_s * 1e9:.3f} ns) is no slower than the empty one "
            f"({empty_s * 1e9:.3f} ns)",
            "Check that the files are not swapped or the same.",
        )
