"""Quantities as people write them, such as `4in` or `12.89 GHz`, to SI and back."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from station.errors import InputError

INCH_M = 0.0254
MIL_M = 25.4e-6
DAY_S = 86400
LIGHT_M_PER_S = 299_792_458.0
DB_PER_NEPER = 20 / math.log(10)

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(.*)")


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity, with the factor from each lower-case unit to the one used inside."""

    noun: str
    example: str
    factors: dict[str, float]

    def parse(self, text: str) -> float:
        match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
        factor = self.factors.get("".join(match[2].lower().split())) if match else None
        if match and factor is not None:
            # Decimal, so that `4 in` and `101.6 mm` are the same float.
            value = float(Decimal(match[1]) * Decimal(repr(factor)))
            if math.isfinite(value):
                return value
        hint = ", with a decimal point" if "," in text else ""
        raise InputError(f"'{text}' is not {self.noun}. Write it like '{self.example}'{hint}.")

    def parse_unit(self, text: str) -> float:
        """Return the factor of a unit that stands alone, like `GHz`."""
        if (factor := self.factors.get(text.strip().lower())) is None:
            unit = self.example.split()[-1]
            raise InputError(f"'{text}' is not a unit. Write it like '{unit}'.")
        return factor

    def parse_positive(self, text: str) -> float:
        value = self.parse(text)
        if value <= 0:
            raise InputError(f"'{text}' must be greater than zero.")
        return value

    def parse_not_negative(self, text: str) -> float:
        value = self.parse(text)
        if value < 0:
            raise InputError(f"'{text}' must not be negative.")
        return value


LENGTH = Dimension(
    "a length with its unit (in, mil, ft, m, cm, mm, um)",
    "4 in",
    {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "μm": 1e-6, "ft": 0.3048}
    | dict.fromkeys(("in", "inch", "inches", '"'), INCH_M)
    | dict.fromkeys(("mil", "mils"), MIL_M),
)
# An ounce of copper on a square foot is nominally 35 µm thick.
THICKNESS = Dimension(
    "a thickness with its unit (um, mil, oz)", "35 um", LENGTH.factors | {"oz": 35e-6}
)
FREQUENCY = Dimension(
    "a frequency with its unit (Hz, kHz, MHz, GHz)",
    "12.89 GHz",
    {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12},
)
TIME = Dimension(
    "a time with its unit (s, ms, us, ns, ps)",
    "35 ps",
    {"s": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12},
)
IMPEDANCE = Dimension(
    "an impedance with its unit (ohm)", "85 ohm", dict.fromkeys(("ohm", "ohms", "ω"), 1)
)
LOSS_PER_INCH = Dimension(
    "a loss per length with its unit (dB/in, dB/cm, dB/m)",
    "0.48 dB/in",
    {"db/in": 1, "db/inch": 1, "db/mm": 25.4, "db/cm": 2.54, "db/m": INCH_M, "db/ft": 1 / 12},
)
CONDUCTIVITY = Dimension("a conductivity with its unit (S/m)", "5.8e7 S/m", {"s/m": 1})
DURATION = Dimension("a duration with its unit (h, d)", "7 d", {"h": 3600, "d": DAY_S})
VOLTAGE = Dimension("a voltage with its unit (V, mV)", "5 mV", {"v": 1, "mv": 1e-3})
DECIBEL = Dimension("a level in dB", "12 dB", {"db": 1})
PERCENT = Dimension("a percentage", "15 %", {"%": 1, "": 1})
VELOCITY_FACTOR = Dimension("a share of the speed of light", "0.66", {"": 1, "%": 0.01})
NUMBER = Dimension("a plain number", "3.6", {"": 1})


def format_beside(value: float, limits: Iterable[float | None], least_digits: int) -> str:
    """Round a value, but never onto a limit or past it."""
    bounds = [bound for bound in limits if bound is not None and bound != value]
    for digits in range(least_digits, 10):
        text = f"{value:.{digits}g}"
        if all((float(text) - bound) * (value - bound) > 0 for bound in bounds):
            break
    return text


def format_frequency(frequency_hz: float) -> str:
    for unit, factor in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)):
        if frequency_hz >= factor:
            return f"{frequency_hz / factor:.5g} {unit}"
    return f"{frequency_hz:.5g} Hz"


def format_length(length_m: float) -> str:
    """Write a length in the unit that it was most likely stated in."""
    inches = length_m / INCH_M
    if inches >= 0.5 and math.isclose(inches, round(inches, 2), rel_tol=1e-9):
        return f"{inches:.5g} in"
    return f"{length_m:.5g} m" if length_m >= 1 else f"{length_m * 1e3:.5g} mm"


def format_time(time_s: float) -> str:
    for unit, factor in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if abs(time_s) >= factor:
            return f"{time_s / factor:.4g} {unit}"
    return f"{time_s * 1e12:.4g} ps"
