"""The readings of a coupon."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any

from station.analysis.fixture import Fixture
from station.analysis.loss import Coupon, analyse_loss
from station.analysis.material import MaterialAnalysis, analyse_material
from station.analysis.measurement import Measurement, checked_two_port
from station.ingest.metrics import Reading
from station.ingest.recipe import Structure

Wanted = tuple[str, float | None]


class CouponReadings:
    def __init__(
        self, structure: Structure, measurements: Sequence[Measurement], fixture: Fixture | None
    ) -> None:
        self._structure = structure
        coupons = [
            Coupon(checked_two_port(measurement), length_m)
            for measurement, length_m in zip(measurements, structure.lengths_m, strict=True)
        ]
        self.loss = analyse_loss(
            coupons,
            fixture,
            dk=structure.dk,
            method=structure.method,
            max_uncertainty_pct=structure.max_uncertainty,
        )
        self.method: str = self.loss.method
        self.warnings = list(self.loss.warnings)

    @property
    def details(self) -> dict[str, Any]:
        return {"usable_to_hz": self.loss.curve.usable_to_hz, "fit": asdict(self.loss.curve.fit)}

    @cached_property
    def _material(self) -> MaterialAnalysis:
        geometry = self._structure.geometry
        material = analyse_material(self.loss, geometry.build() if geometry else None)
        self.warnings += material.warnings
        return material

    def recorded(self) -> list[Wanted]:
        """Return what is stored whether or not it has a limit."""
        structure = self._structure
        stated = {*structure.record_at, *(limit.at for limit in structure.limits if limit.at)}
        names = ["loss"]
        if self.method != "raw":
            names += ["eps_eff", "dk", "df"] if structure.geometry else ["eps_eff"]
        return [(n, hz) for n in names for hz in sorted(stated) or self.loss.usual_frequencies_hz()]

    def read(self, name: str, frequency_hz: float | None) -> Reading:
        point = self.loss.at(frequency_hz or 0)
        if name == "eps_eff":
            return Reading(point.eps_eff, remark=None if point.eps_eff else point.warning)
        # What the table's interpolation may cost, or the scatter where that is past its threshold.
        error = point.table_error_db_per_in
        if point.loss_db_per_in and (point.uncertainty_pct or 0) > self.loss.max_uncertainty_pct:
            error = max(error or 0, point.loss_db_per_in * (point.uncertainty_pct or 0) / 100)
        if name == "loss":
            value = point.loss_db_per_in if point.usable else None
            return Reading(value, point.uncertainty_pct, error, point.warning)
        material = self._material.at(point.frequency_hz)
        if name == "dk":
            return Reading(material.dk, remark=material.warning)
        # An error in the loss lands on the dielectric's share of it.
        carried = material.dielectric_db_per_in or point.loss_db_per_in
        df_error = material.df * error / carried if material.df and error and carried else None
        return Reading(material.df, None, df_error, material.warning)
