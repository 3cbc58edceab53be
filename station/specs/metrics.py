"""The metrics that a recipe or a specification can limit."""

from dataclasses import dataclass, replace
from typing import Literal

from station.units import (
    DECIBEL,
    IMPEDANCE,
    LENGTH,
    LOSS_PER_INCH,
    NUMBER,
    TIME,
    VOLTAGE,
    Dimension,
)
from station.verdicts import MARGIN


@dataclass(frozen=True)
class MetricKind:
    title: str
    unit: str
    dimension: Dimension
    structures: tuple[str, ...]
    frequency: Literal["at", "band", "none"]
    """Whether it is read at one frequency, is the worst over a band, or has no frequency."""
    per_unit: float = 1.0
    """What `dimension` parses one `unit` as."""


_COUPON, _ASSEMBLY, _CABLE = ("coupon",), ("assembly",), ("cable", "assembly")
_ALL = (*_COUPON, *_CABLE, "tdr")
# The curves of `CableMetrics`, those of a pair's other modes, and those between pairs.
CABLE_CURVES = ("insertion_loss", "return_loss", "mode_conversion", "loss_deviation")
MODE_CURVES = ("reflected_conversion", "conversion_less_loss", "common_return_loss")
CROSSTALK_CURVES = ("next_loss", "fext_loss", "psnext_loss", "psfext_loss")
# Every curve, and the side from which a recipe's mask limits it.
MASK_BOUNDS: dict[str, Literal["min", "max"]] = {
    name: "max" if name in ("insertion_loss", "loss_deviation") else "min"
    for name in (*CABLE_CURVES, *MODE_CURVES, *CROSSTALK_CURVES)
}

METRICS = {
    "loss": MetricKind("Loss", "dB/in", LOSS_PER_INCH, _COUPON, "at"),
    "eps_eff": MetricKind("Effective permittivity", "", NUMBER, _COUPON, "at"),
    "dk": MetricKind("Dk", "", NUMBER, _COUPON, "at"),
    "df": MetricKind("Df", "", NUMBER, _COUPON, "at"),
    "impedance": MetricKind("Impedance", "ohm", IMPEDANCE, _ALL, "none"),
    "impedance_min": MetricKind("Lowest impedance", "ohm", IMPEDANCE, _ALL, "none"),
    "impedance_max": MetricKind("Highest impedance", "ohm", IMPEDANCE, _ALL, "none"),
    "insertion_loss": MetricKind("Insertion loss", "dB", DECIBEL, _CABLE, "at"),
    "return_loss": MetricKind("Return loss", "dB", DECIBEL, _CABLE, "at"),
    "mode_conversion": MetricKind("Mode conversion loss", "dB", DECIBEL, _CABLE, "at"),
    "loss_deviation": MetricKind("Insertion-loss deviation", "dB", DECIBEL, _CABLE, "at"),
    "delay": MetricKind("Delay", "ns", TIME, _CABLE, "none", 1e-9),
    "skew": MetricKind("Skew", "ps", TIME, _CABLE, "none", 1e-12),
    "length": MetricKind("Length", "m", LENGTH, _CABLE, "none"),
    "reflected_conversion": MetricKind("Reflected conversion loss", "dB", DECIBEL, _CABLE, "at"),
    "conversion_less_loss": MetricKind(
        "Conversion loss less insertion loss", "dB", DECIBEL, _CABLE, "at"
    ),
    "common_return_loss": MetricKind("Common-mode return loss", "dB", DECIBEL, _CABLE, "at"),
    "next_loss": MetricKind("NEXT loss", "dB", DECIBEL, _ASSEMBLY, "at"),
    "fext_loss": MetricKind("FEXT loss", "dB", DECIBEL, _ASSEMBLY, "at"),
    "psnext_loss": MetricKind("Power-sum NEXT loss", "dB", DECIBEL, _ASSEMBLY, "at"),
    "psfext_loss": MetricKind("Power-sum FEXT loss", "dB", DECIBEL, _ASSEMBLY, "at"),
    "icn": MetricKind("ICN", "mV", VOLTAGE, _ASSEMBLY, "none", 1e-3),
    "fom_ild": MetricKind("FOM_ILD", "dB", DECIBEL, _CABLE, "none"),
    "erl": MetricKind("ERL", "dB", DECIBEL, _CABLE, "none"),
    "com": MetricKind("COM", "dB", DECIBEL, _CABLE, "none"),
    "pair_skew": MetricKind("Skew between pairs", "ps", TIME, _ASSEMBLY, "none", 1e-12),
}
METRICS |= {
    name + MARGIN: replace(METRICS[name], title=f"{METRICS[name].title} margin", frequency="band")
    for name in MASK_BOUNDS
}
