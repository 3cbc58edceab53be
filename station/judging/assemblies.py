"""The readings of an assembly: each pair's as a cable, with its crosstalk and its skew."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from station.analysis.assembly import (
    Assembly,
    Crosstalk,
    Design,
    MeasuredPair,
    Pair,
    Part,
    from_four_ports,
    from_one_file,
)
from station.analysis.channel import ChannelAnalysis
from station.analysis.fixture import Fixture
from station.analysis.measurement import FileSettings, Measurement
from station.checklist import Check, Checklist
from station.errors import InputError, MeasurementError
from station.formats.sweeps import read_sweep
from station.formats.text import RawFile
from station.judging.cables import CableReadings
from station.judging.traces import tdr_settings
from station.names import counted, some_of
from station.recipes import pairs as stated
from station.recipes.metrics import CROSSTALK_CURVES, METRICS, MODE_CURVES, Reading, Wanted
from station.recipes.structure import Structure
from station.rf.channels.cable_metrics import DecibelCurve
from station.rf.channels.crosstalk import power_sum_loss, worst_aggressor_loss
from station.rf.networks.network import TwoPort
from station.rf.networks.ports import Thru
from station.verdicts import MARGIN


def read_whole(file: RawFile, settings: FileSettings) -> Measurement:
    """Read a file of any number of ports. Which of them form pairs is decided later."""
    content = read_sweep(file, settings.frequency_unit_hz)
    return Measurement(file, content, Thru(()), settings.reference_ohm, settings.checklist)


class AssemblyReadings:
    """Making one finds the wire map and analyses each pair. ICN, ERL and COM wait until read."""

    def __init__(
        self, structure: Structure, files: Sequence[Measurement], fixture: Fixture | None
    ) -> None:
        self.structure = structure
        self.assembly = _assembly(structure, files, fixture)
        self.pairs: dict[str, PairReadings] = {}
        """Without those that are broken or badly measured."""
        self.errors: dict[str, MeasurementError] = {}
        self.checklists = {name: Checklist(frozenset(structure.accept)) for name in self.names}
        self.delays_s: dict[str, float | None] = dict.fromkeys(self.names)
        for pair in self.assembly.pairs:
            if pair.measurement:
                own = replace(pair.measurement, checklist=self.checklists[pair.name])
                try:
                    self.pairs[pair.name] = PairReadings(self, pair, own, fixture)
                except MeasurementError as error:
                    # Its traceback would lead back here, and keep the whole file in memory.
                    error.__traceback__ = error.__cause__ = error.__context__ = None
                    self.errors[pair.name] = error
        for name, readings in self.pairs.items():
            self.delays_s[name] = None if readings.broken else readings.cable.metrics.delay_s

    @property
    def names(self) -> list[str]:
        return [pair.name for pair in self.assembly.pairs]

    def aggressors(self, victim: str, kind: stated.Crosstalk) -> tuple[str, ...]:
        if victim in self.structure.pairs:
            return self.structure.aggressors(victim, kind)
        return tuple(name for name in self.names if name != victim)

    def curves(self, metric: str) -> dict[str, DecibelCurve]:
        """Return one curve of each pair that has it, as `structure.mask_on(metric)` judges it."""
        curves = {name: pair.judged_curve(metric) for name, pair in self.pairs.items()}
        return {name: curve for name, curve in curves.items() if curve}


def _assembly(
    structure: Structure, files: Sequence[Measurement], fixture: Fixture | None
) -> Assembly:
    settings = tdr_settings(structure, files[0].checklist).file
    design = Design(
        *_wire_map(structure),
        structure.length,
        structure.velocity_factor,
        fixture,
        structure.bisection,
    )
    if structure.roles:
        _check_distinct(structure, files)
        ends = {name: pair.receiver for name, pair in structure.pairs.items()}
        parts = [
            Part(one.file, path.kind, path.pair, path.aggressor, ends[path.pair])
            for path, one in zip(structure.file_paths, files, strict=True)
        ]
        parts.sort(key=lambda part: list(structure.pairs).index(part.victim))
        return from_four_ports(parts, settings, design)
    [whole] = files
    found = from_one_file(whole.file, settings, design, whole.content)
    # Broken wires may be why a pair was not found, and the cable then fails for them.
    if structure.pairs and len(found.pairs) != len(structure.pairs) and not found.wire_map.faults:
        raise InputError(
            f"{whole.file.name}: has {counted(len(found.pairs), 'pair')} on "
            f"{counted(whole.sweep.ports, 'port')}, and the recipe expects {len(structure.pairs)}. "
            "Measure all pairs, or correct `pairs`."
        )
    return found


def _wire_map(structure: Structure) -> tuple[tuple[Pair, ...], dict[int, str]]:
    """Return the stated pairs and pins. A set has no ports of its own, so any will do."""
    pairs = []
    pins: dict[int, str] = {}
    numbered = structure.roles and any(pair.pins for pair in structure.pairs.values())
    for index, (name, pair) in enumerate(structure.pairs.items()):
        a, b, c, d = range(4 * index + 1, 4 * index + 5)
        if thru := Thru(((a, c), (b, d))) if numbered else pair.thru:
            pairs.append(Pair(name, thru))
            unnamed = [[f"{name} {end} {leg}" for end in ("near", "far")] for leg in "+-"]
            for ports, names in zip(thru.paths, pair.pins or unnamed, strict=True):
                pins |= dict(zip(ports, names, strict=True)) if pair.pins or numbered else {}
    return tuple(pairs), pins


def _check_distinct(structure: Structure, files: Sequence[Measurement]) -> None:
    """One file under two names leaves a path unmeasured, unless one is the other backwards."""
    seen: dict[str, tuple[stated.FilePath, str]] = {}
    pairs = structure.pairs
    for path, one in zip(structure.file_paths, files, strict=True):
        first, name = seen.setdefault(one.file.sha256, (path, one.file.name))
        backwards = (first.kind, first.aggressor, first.pair) == ("next", path.pair, path.aggressor)
        alike = stated.at_one_end(pairs[first.pair], pairs[path.pair])
        if first != path and not (backwards and alike and path.kind == "next"):
            raise Check.NOT_MEASURED.failed(
                f"{one.file.name}: is a copy of {name}", f"Measure {path.role} itself."
            )


class PairReadings(CableReadings):
    def __init__(
        self,
        whole: AssemblyReadings,
        pair: MeasuredPair,
        measurement: Measurement,
        fixture: Fixture | None,
    ) -> None:
        super().__init__(whole.structure, measurement, fixture)
        self._delays_s, self._pair = whole.delays_s, pair
        own = whole.structure.pairs.get(pair.name)
        self._receiver = own.receiver if own else None
        self._named = {kind: whole.aggressors(pair.name, kind) for kind in stated.CROSSTALK}

    @property
    def _ends(self) -> tuple[str, ...]:
        """Those at which crosstalk counts. The files of a set are all taken for one receiver."""
        if self._receiver or self.structure.roles:
            return (self._receiver or "far",)
        return ("near", "far")

    def _measured(self, kind: stated.Crosstalk, end: str) -> dict[str, Crosstalk]:
        if self.structure.roles:
            end = self.structure.pairs[self._pair.name].end_in_set(kind)
        return {
            one.aggressor: one
            for one in self._pair.crosstalk
            if (one.kind, one.end) == (kind, end) and one.aggressor in self._named[kind]
        }

    def _aggressors(self, kind: stated.Crosstalk, end: str) -> list[TwoPort]:
        return [one.network for one in self._measured(kind, end).values()]

    def _lacks(self, kinds: Sequence[stated.Crosstalk]) -> Iterator[str]:
        for kind in kinds:
            ends: dict[str, list[str]] = {}
            for end in self._ends:
                measured = self._measured(kind, end)
                if missing := [name for name in self._named[kind] if name not in measured]:
                    ends.setdefault(some_of(missing), []).append(end)
            for names, (end, *other) in ends.items():
                at = f" at the {end} end" * (not (other or self.structure.roles))
                yield f"{kind.upper()} from {names}{at}"

    def applies(self, name: str) -> bool:
        """The recipe may leave some pairs without aggressors of a kind, but not all of them."""
        kinds = stated.crosstalk_in(name)
        unasked = self.structure.pairs and not any(self._named[kind] for kind in kinds)
        return name == "com" or not (kinds and unasked)

    def recorded(self) -> list[Wanted]:
        names = (*MODE_CURVES, *CROSSTALK_CURVES)
        wanted: list[Wanted] = [(name, hz) for name in names for hz in self.structure.record_at]
        wanted += [("pair_skew", None)] * (len(self._delays_s) > 1)
        return [*super().recorded(), *(one for one in wanted if self._has(one))]

    def _has(self, wanted: Wanted) -> bool:
        reading = self.read(*wanted)
        return reading.value is not None and not reading.lacks

    def _spec_metrics(self) -> list[str]:
        icn = self.structure.spec and self.structure.spec.icn and any(self._named.values())
        return [*["icn"] * bool(icn), *super()._spec_metrics()]

    def curve(self, name: str) -> DecibelCurve | None:
        if name not in CROSSTALK_CURVES:
            return super().curve(name)
        [kind] = stated.crosstalk_in(name)
        loss_of = power_sum_loss if name.startswith("ps") else worst_aggressor_loss
        ends = [loss_of(found) for end in self._ends if (found := self._aggressors(kind, end))]
        if not ends:
            return None
        worse_db = np.min([curve.db for curve in ends], axis=0)
        return DecibelCurve(ends[0].frequency_hz, worse_db, self.doubtful_hz)

    @cached_property
    def _channels(self) -> list[ChannelAnalysis]:
        return [
            self._channel(
                self._aggressors("next", end),
                self._aggressors("fext", end),
                backwards=end == "near",
                erl=end == self._ends[-1],
            )
            for end in self._ends
        ]

    def _read(self, name: str, frequency_hz: float | None) -> Reading:
        if name == "pair_skew":
            return self._pair_skew()
        kinds, title = stated.crosstalk_in(name), METRICS[name.removesuffix(MARGIN)].title
        if kinds and name != "com" and not any(self._named[kind] for kind in kinds):
            return Reading(None, remark=f"{title} needs a second pair, and the file has only one.")
        reading = super()._read(name, frequency_hz)
        if missing := list(self._lacks(kinds)):
            one_end = ", or state each pair's `receiver`" * (len(self._ends) > 1)
            lacks = (
                f"{title} lacks the {' and the '.join(missing)}. Measure every path that the "
                f"recipe names{one_end}."
            )
            remark = lacks if reading.value is None else reading.remark
            return replace(reading, lacks=lacks, remark=remark)
        return reading

    def _pair_skew(self) -> Reading:
        delays_s = {name: delay_s for name, delay_s in self._delays_s.items() if delay_s}
        if (own_s := delays_s.get(self._pair.name)) is None:
            return Reading(None, remark="A broken pair has no delay.")
        missing = [name for name in self._delays_s if name not in delays_s]
        lacks = missing and f"Skew between pairs lacks the delay of pair {some_of(missing)}."
        return Reading(1e12 * (own_s - min(delays_s.values())), lacks=lacks or None)
