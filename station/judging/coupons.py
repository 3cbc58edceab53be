"""The readings of a coupon."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import cache, cached_property

from station.analysis.coupon_faults import find_coupon_faults
from station.analysis.fixture import Fixture
from station.analysis.loss import Coupon, analyze_loss
from station.analysis.material import MaterialAnalysis, analyze_material
from station.analysis.measurement import Measurement, checked_two_port
from station.errors import InputError, MeasurementError
from station.judging.readings import IMPEDANCES, Readings
from station.recipes.metrics import Reading, Wanted
from station.recipes.structure import Structure
from station.rf.loss.length_checks import Plausible, line_delay_s_per_m
from station.rf.loss.propagation import divide_by_length


class CouponReadings(Readings):
    def __init__(
        self, structure: Structure, measurements: Sequence[Measurement], fixture: Fixture | None
    ) -> None:
        super().__init__(structure)
        coupons = [
            Coupon(checked_two_port(measurement), length_m)
            for measurement, length_m in zip(measurements, structure.lengths_m, strict=True)
        ]
        self.loss = analyze_loss(
            coupons,
            fixture,
            plausible=Plausible.for_dk(structure.dk, structure.buried),
            method=structure.method,
            max_uncertainty_pct=structure.max_uncertainty,
        )
        self._point = cache(self.loss.at)
        self.method = self.loss.method
        self.warnings += self.loss.warnings
        self.details = {
            "usable_to_hz": self.loss.curve.usable_to_hz,
            "fit": asdict(self.loss.curve.fit),
        }
        # The longest coupon has the most trace between its launches.
        longest = coupons[-1]
        self.fixture_delay_s = fixture.delay_s if fixture else self._delay_beyond_trace_s(longest)
        self._measure_impedance(longest.measured.network, self.fixture_delay_s)
        self._find_faults(longest, fixture)

    def _delay_beyond_trace_s(self, coupon: Coupon) -> float | None:
        if self.method == "raw":
            return None
        whole = divide_by_length(coupon.line)
        extra_s_per_m = line_delay_s_per_m(whole) - line_delay_s_per_m(self.loss.curve.propagation)
        return max(extra_s_per_m * coupon.length_m, 0.0)

    def _find_faults(self, coupon: Coupon, fixture: Fixture | None) -> None:
        both_ends = not coupon.measured.measurement.content.one_path
        try:
            coupon.measured.measurement.require_reflection()
            search = find_coupon_faults(
                coupon.measured.network, coupon.length_m, fixture, both_ends
            )
        except (InputError, MeasurementError) as error:
            self.blind = f"The trace could not be searched for faults: {error}"
            return
        self.faults = search.faults
        coupon.checklist.note(*search.notes)
        if search.sensitivity:
            self.details["smallest_detectable"] = asdict(search.sensitivity)
            self.warnings += search.warnings
        else:
            self.blind = search.warnings[-1]

    @cached_property
    def _material(self) -> MaterialAnalysis:
        geometry = self.structure.geometry
        material = analyze_material(self.loss, geometry.build() if geometry else None)
        self.warnings += material.warnings
        return material

    def recorded(self) -> list[Wanted]:
        names = ["loss"]
        if self.method != "raw":
            names += ["eps_eff", "dk", "df"] if self.structure.geometry else ["eps_eff"]
        frequencies_hz = self.stated_hz or self.loss.usual_frequencies_hz()
        impedances = [one for one in IMPEDANCES if self.read(*one).value is not None]
        return [*((name, hz) for name in names for hz in frequencies_hz), *impedances]

    def _read(self, name: str, frequency_hz: float | None) -> Reading:
        point = self._point(frequency_hz or 0)
        if name == "eps_eff":
            return Reading(point.eps_eff, remark=None if point.eps_eff else point.warning)
        # What interpolation or a poor contact may cost, or a ripple above the recipe's maximum.
        error = ((point.table_error_db_per_in or 0) + self.loss.contact_error_db_per_in) or None
        if point.loss_db_per_in and self.loss.too_rippled(point.uncertainty_pct):
            error = max(error or 0, point.loss_db_per_in * (point.uncertainty_pct or 0) / 100)
        if name == "loss":
            value = point.loss_db_per_in if point.usable else None
            interval = point.interval_db_per_in if point.usable else None
            return Reading(value, point.uncertainty_pct, error, point.warning, interval=interval)
        material = self._material.at(point.frequency_hz)
        if name == "dk":
            return Reading(material.dk, remark=material.warning)
        # An error in the loss lands on the dielectric's share of it.
        carried = material.dielectric_db_per_in or point.loss_db_per_in
        df_error = material.df * error / carried if material.df and error and carried else None
        return Reading(material.df, None, df_error, material.warning, interval=material.df_interval)
