"""The readings of a cable."""

from dataclasses import asdict, replace

import numpy as np

from station.analysis.cable import CableAnalysis, CableMetrics, analyze_cable
from station.analysis.fixture import Fixture
from station.analysis.measurement import Measurement
from station.checklist import Checklist
from station.judging.readings import IMPEDANCES, Readings
from station.recipes.limits import Limit
from station.recipes.metrics import CABLE_CURVES, MASK_BOUNDS, METRICS, Reading, Wanted
from station.recipes.recipe import Structure
from station.rf.channels.cable_metrics import DecibelCurve, loss_deviation, worst_margin
from station.rf.faults import Fault
from station.rf.networks.ports import two_port
from station.units import format_frequency
from station.verdicts import MARGIN


def masked_curve(limit: Limit, curve: DecibelCurve, metrics: CableMetrics) -> DecibelCurve:
    """Return a curve as its mask judges it."""
    if limit.metric != "loss_deviation":
        return curve
    band_hz, loss = limit.band_hz, metrics.insertion_loss
    if loss and loss.covers(*band_hz):
        # Fitted over the mask's own band, as cable specifications have it.
        curve = loss_deviation(loss, band_hz)
        hz = np.concatenate([band_hz[:1], curve.frequency_hz[1:-1], band_hz[1:]])
        curve = replace(curve, frequency_hz=hz)
    return replace(curve, db=np.abs(curve.db))


class CableReadings(Readings):
    def __init__(
        self, structure: Structure, measurement: Measurement, fixture: Fixture | None
    ) -> None:
        super().__init__(structure)
        self.cable: CableAnalysis = analyze_cable(
            measurement, structure.length, structure.velocity_factor, fixture, structure.bisection
        )
        cable, sweep = self.cable, measurement.sweep
        self.method = "connectors removed" if fixture else "raw"
        self.faults = cable.faults
        self.warnings += cable.warnings
        self._weigh_search(measurement.checklist)
        self.details = {
            "smallest_detectable": asdict(cable.sensitivity) if cable.sensitivity else None,
            "examined_m": cable.examined_m,
        }
        network = (
            sweep if sweep.ports == 1 else two_port(sweep, cable.thru, measurement.reference_ohm)
        )
        if any(fault.kind in ("open", "short") for fault in cable.faults):
            self._set_impedances([Reading(None, remark="A broken cable has no impedance.")] * 3)
        else:
            self._measure_impedance(network, fixture.delay_s if fixture else None)

    def _weigh_search(self, checklist: Checklist) -> None:
        """Say where the search could not have found what the recipe's `fail_on` asks for."""
        cable = self.cable
        rules = [r for r in self.structure.fault_rules if r.kind not in ("open", "short")]
        if cable.blind and rules:
            self.blind = f'{cable.blind} To test it so, set fail_on = ["open", "short"].'
        elif cable.blind:
            checklist.note(cable.blind)
        elif seen := cable.sensitivity:
            ohm, ps = seen.resistance_ohm, seen.gamma_over_fc_ps
            unseen = [
                Fault("resistive", 0.0, resistance_ohm=ohm),
                Fault("step", 0.0, step_ohm=ohm),
                Fault("soft", 0.0, gamma_over_fc_ps=ps),
            ]
            if any(rule.above and rule.fails(fault) for rule in rules for fault in unseen):
                self.warnings.append(
                    f"`fail_on` asks for smaller faults than this sweep shows ({ohm:.2g} ohm, or "
                    f"{ps:.2g} ps). Raise `above`, or measure a wider band with more averaging."
                )

    def recorded(self) -> list[Wanted]:
        wanted: list[Wanted] = [
            (name, hz) for name in CABLE_CURVES for hz in self.structure.record_at
        ]
        wanted += [("delay", None), ("skew", None), ("length", None), *IMPEDANCES]
        return [one for one in wanted if self.read(*one).value is not None]

    def _read(self, name: str, frequency_hz: float | None) -> Reading:
        kind, metrics = METRICS[name], self.cable.metrics
        lacking = Reading(
            None,
            remark=f"{kind.title} needs a whole cable, measured on more ports.",
        )
        if kind.frequency == "none":
            values = {"delay": metrics.delay_s, "skew": metrics.skew_s, "length": metrics.length_m}
            value = values[name]
            return lacking if value is None else Reading(abs(value) / kind.per_unit)
        curve: DecibelCurve | None = getattr(metrics, name.removesuffix(MARGIN))
        if curve is None:
            return lacking
        if frequency_hz is None:
            return self._margin(name, curve)
        if (level_db := curve.at(frequency_hz)) is None:
            return Reading(
                None,
                remark=f"{kind.title} has no sound value at {format_frequency(frequency_hz)}.",
            )
        return Reading(abs(level_db) if name == "loss_deviation" else level_db)

    def _margin(self, name: str, curve: DecibelCurve) -> Reading:
        limit = next(limit for limit in self.structure.limits if limit.wanted[0] == name)
        title, curve = METRICS[limit.metric].title, masked_curve(limit, curve, self.cable.metrics)
        margin = worst_margin(curve, limit.limit_mask)
        # A mask that is broken where it could be measured has failed, whatever the rest is.
        if margin and margin.margin_db < 0:
            hz, most = margin.frequency_hz, MASK_BOUNDS[limit.metric] == "max"
            mask_db = float(np.interp(hz, *np.array(limit.mask).T))
            level_db = mask_db - margin.margin_db if most else mask_db + margin.margin_db
            remark = (
                f"{title} at {format_frequency(hz)} is {level_db:.4g} dB, "
                f"{'above' if most else 'below'} its mask of {mask_db:.4g} dB."
            )
            return Reading(margin.margin_db, remark=remark, frequency_hz=hz)
        if margin and margin.complete:
            return Reading(margin.margin_db, frequency_hz=margin.frequency_hz)
        band = " to ".join(map(format_frequency, limit.band_hz))
        return Reading(
            None,
            remark=f"{title} was not soundly measured over all of {band}.",
        )
