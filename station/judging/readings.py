"""What all structures have in common once they are analysed: faults and an impedance."""

from abc import ABC, abstractmethod
from typing import Any

from station.checklist import Check, FailedCheckError
from station.errors import InputError
from station.recipes.metrics import Reading, Wanted
from station.recipes.structure import Structure
from station.rf.faults import Fault
from station.rf.networks.network import Sweep
from station.rf.tdr.impedance import ZoneImpedance, zone_impedance

IMPEDANCES: tuple[Wanted, ...] = (
    ("impedance", None),
    ("impedance_min", None),
    ("impedance_max", None),
)


class Readings(ABC):
    """Making one runs the analysis, which raises `MeasurementError` for a bad measurement."""

    method: str
    faults: tuple[Fault, ...] = ()
    blind: str | None = None
    """Why an empty list of faults says nothing, if so."""
    zone: ZoneImpedance | None = None
    no_impedance: Check | None = None
    """The check that left it without a zone."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.warnings: list[str] = []
        self.details: dict[str, Any] = {}
        self._impedances: dict[str, Reading] = {}

    @property
    def stated_hz(self) -> list[float]:
        structure = self.structure
        return sorted({*structure.record_at, *(limit.at for limit in structure.limits if limit.at)})

    def applies(self, name: str) -> bool:
        """Whether a limit on this metric is meant for it."""
        return True

    @abstractmethod
    def recorded(self) -> list[Wanted]:
        """Return what is stored whether or not it has a limit."""

    @abstractmethod
    def _read(self, name: str, frequency_hz: float | None) -> Reading: ...

    def read(self, name: str, frequency_hz: float | None) -> Reading:
        return self._impedances.get(name) or self._read(name, frequency_hz)

    def _measure_impedance(self, network: Sweep, fixture_delay_s: float | None) -> None:
        structure = self.structure
        try:
            zone = zone_impedance(
                network, fixture_delay_s, structure.rise_time, structure.zone, structure.line
            )
        except (InputError, FailedCheckError) as error:
            self.withhold_impedance(error)
        else:
            self._set_zone(zone)
            self.warnings += [f"Impedance: {warning}" for warning in zone.warnings]

    def withhold_impedance(self, error: InputError | FailedCheckError) -> None:
        self.zone = None
        self.no_impedance = error.check if isinstance(error, FailedCheckError) else None
        self._set_impedances([Reading(None, remark=f"No impedance: {error}")] * len(IMPEDANCES))

    def _set_zone(self, zone: ZoneImpedance) -> None:
        self.zone, extremes = zone, None
        if zone.uneven and Check.UNIFORMITY not in self.structure.accept:
            extremes = zone.uneven.lowest_ohm, zone.uneven.highest_ohm
        mean = Reading(zone.mean_ohm, extremes=extremes)
        self._set_impedances([mean, Reading(zone.min_ohm), Reading(zone.max_ohm)])

    def _set_impedances(self, readings: list[Reading]) -> None:
        self._impedances = {name: r for (name, _), r in zip(IMPEDANCES, readings, strict=True)}
