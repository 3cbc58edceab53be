"""The readings of a cable."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property

from station.analysis.cable import CableAnalysis, analyze_cable
from station.analysis.channel import ChannelAnalysis, Outcome, analyze_channel
from station.analysis.fixture import Fixture
from station.analysis.measurement import Measurement
from station.checklist import Checklist
from station.judging.readings import IMPEDANCES, Readings
from station.recipes.metrics import CABLE_CURVES, MASK_BOUNDS, METRICS, Reading, Wanted
from station.recipes.structure import Structure
from station.rf.channels.cable_metrics import OF_MODES, DecibelCurve, deviation_size, worst_margin
from station.rf.faults import Fault
from station.rf.networks.network import Sweep, TwoPort
from station.rf.networks.ports import two_port
from station.rf.networks.spans import Span
from station.units import format_frequency
from station.verdicts import MARGIN, MISWIRINGS

_SEEN_ANYWAY = ("open", "short", *MISWIRINGS)
_OF_CHANNEL = {"icn": "icn_mv", "fom_ild": "fom_ild_db", "erl": "erl_db", "com": "com_db"}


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
        self._sweep = sweep
        self._both_ways = sweep.ports == 4 or (
            sweep.ports == 2 and bool(measurement.content.measured.all())
        )
        self.network = network = (
            sweep if sweep.ports == 1 else two_port(sweep, cable.thru, measurement.reference_ohm)
        )
        self.broken = any(fault.kind in ("open", "short") for fault in cable.faults)
        if self.broken:
            self._set_impedances([Reading(None, remark="A broken cable has no impedance.")] * 3)
        else:
            self._measure_impedance(network, fixture.delay_s if fixture else None)

    def _weigh_search(self, checklist: Checklist) -> None:
        """Say where the search could not have found what the recipe's `fail_on` asks for."""
        cable = self.cable
        rules = [r for r in self.structure.fault_rules if r.kind not in _SEEN_ANYWAY]
        if cable.blind and rules:
            self.blind = (
                f'{cable.blind} To test only for opens and shorts, set fail_on = ["open", "short"].'
            )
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
        wanted = [one for one in wanted if self.read(*one).value is not None]
        # These were asked for, so where one has no value, the reason is given.
        return [*wanted, *((name, None) for name in self._spec_metrics())]

    def _spec_metrics(self) -> list[str]:
        spec = self.structure.spec
        asked = {"fom_ild": spec and spec.icn, "erl": spec and spec.erl}
        return [name for name, one in (asked | {"com": self.structure.wants_com}).items() if one]

    @property
    def doubtful_hz(self) -> tuple[Span, ...]:
        """Of the sweep as it was measured."""
        metrics = self.cable.metrics
        return (metrics.mode_conversion or metrics.return_loss).doubtful_hz

    @cached_property
    def _four_port(self) -> Sweep | None:
        sweep = self._sweep
        return sweep.renormalized(self.network.reference_ohm / 2) if sweep.ports == 4 else None

    def curve(self, name: str) -> DecibelCurve | None:
        if name in OF_MODES and name not in CABLE_CURVES and self._four_port:
            return OF_MODES[name](self._four_port, self.cable.thru, self.doubtful_hz)
        curve: DecibelCurve | None = getattr(self.cable.metrics, name, None)
        return curve

    def judged_curve(self, name: str) -> DecibelCurve | None:
        """Return a curve as its mask judges it, if it has one."""
        curve, limit = self.curve(name), self.structure.mask_on(name)
        loss = self.cable.metrics.insertion_loss
        if name == "loss_deviation" and curve and limit and loss:
            return deviation_size(loss, limit.band_hz)
        return curve

    def _channel(
        self,
        near: Sequence[TwoPort] = (),
        far: Sequence[TwoPort] = (),
        backwards: bool = False,
        erl: bool = True,
    ) -> ChannelAnalysis:
        """The connectors stay in, since a specification is of the cable as it is plugged in."""
        spec, network = self.structure.spec, self.network
        assert spec and isinstance(network, TwoPort)
        victim = replace(network, s=network.s[:, ::-1, ::-1]) if backwards else network
        com = self.structure.wants_com
        return analyze_channel(
            victim, near, far, spec, erl=erl, com=com, doubtful_hz=self.doubtful_hz
        )

    @cached_property
    def _channels(self) -> list[ChannelAnalysis]:
        """One for each end at which a receiver may be. The last has the ERL."""
        return [self._channel()]

    def _by_spec(self, name: str) -> Reading:
        ends = self._channels[-1:] if name in ("erl", "fom_ild") else self._channels
        found: list[Outcome] = [getattr(end, _OF_CHANNEL[name]) for end in ends]
        self.warnings += [one.warning for one in found if one.warning]
        values = [one.value for one in found if one.value is not None]
        if len(values) < len(found):
            return Reading(None, remark=next(one.reason for one in found if one.value is None))
        return Reading(max(values) if name == "icn" else min(values))

    def _read(self, name: str, frequency_hz: float | None) -> Reading:
        kind, metrics = METRICS[name], self.cable.metrics
        why = "has no value on a broken cable" if self.broken else "needs a sweep on more ports"
        lacking = Reading(None, remark=f"{kind.title} {why}.")
        if name in _OF_CHANNEL:
            return lacking if self.broken or not self._both_ways else self._by_spec(name)
        if kind.frequency == "none":
            values = {"delay": metrics.delay_s, "skew": metrics.skew_s, "length": metrics.length_m}
            value = values[name]
            return lacking if value is None else Reading(abs(value) / kind.per_unit)
        if frequency_hz is None:
            curve = self.judged_curve(name.removesuffix(MARGIN))
            return self._margin(name.removesuffix(MARGIN), curve) if curve else lacking
        if (curve := self.curve(name)) is None:
            return lacking
        if (level_db := curve.at(frequency_hz)) is None:
            return Reading(
                None,
                remark=f"{kind.title} has no valid value at {format_frequency(frequency_hz)}"
                f"{_why_not(curve, frequency_hz, frequency_hz)}",
            )
        return Reading(abs(level_db) if name == "loss_deviation" else level_db)

    def _margin(self, name: str, curve: DecibelCurve) -> Reading:
        limit, title = self.structure.mask_on(name), METRICS[name].title
        assert limit
        margin = worst_margin(curve, limit.limit_mask)
        # A mask that is broken where it could be measured has failed, whatever the rest is.
        if margin and margin.margin_db < 0:
            hz, side = margin.frequency_hz, "above" if MASK_BOUNDS[name] == "max" else "below"
            remark = (
                f"{title} at {format_frequency(hz)} is {margin.value_db:.4g} dB, "
                f"{side} its mask of {margin.limit_db:.4g} dB."
            )
            return Reading(margin.margin_db, remark=remark, frequency_hz=hz)
        if margin and margin.complete:
            return Reading(margin.margin_db, frequency_hz=margin.frequency_hz)
        band = " to ".join(map(format_frequency, limit.band_hz))
        why = _why_not(curve, *limit.band_hz)
        return Reading(None, remark=f"{title} lacks valid values within {band}{why}")


def _why_not(curve: DecibelCurve, start_hz: float, stop_hz: float) -> str:
    if curve.covers(start_hz, stop_hz):
        return "."
    band = " to ".join(map(format_frequency, curve.frequency_hz[[0, -1]]))
    return f": it was measured only from {band}."
