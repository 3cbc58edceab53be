"""A victim's ICN, FOM_ILD, ERL and COM by a specification: each a value, or why there is none."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from station.checklist import Check, FailedCheckError
from station.names import some_of
from station.rf.channels import coverage
from station.rf.channels.cable_metrics import loss_curve
from station.rf.channels.com import ComCase, com_case
from station.rf.channels.crosstalk import crosstalk_noise_v
from station.rf.channels.erl import erl_db
from station.rf.channels.fit import fom_ild_db
from station.rf.channels.weighting import Weighting
from station.rf.networks.network import Complex, TwoPort
from station.rf.networks.phase import delay_s
from station.rf.networks.spans import Span
from station.specs.parameters import ComTable, ErlTable, IcnTable
from station.specs.specification import Specification

_OTHER = "for an aggressor, "
_NO_VALUE = " has no value: "


@dataclass(frozen=True)
class Outcome:
    """A metric's value, or the reason why there is none."""

    value: float | None
    reason: str | None = None
    warning: str | None = None
    """Why a value may be off, and what to do."""


@dataclass(frozen=True)
class ChannelAnalysis:
    icn_mv: Outcome
    next_mv: Outcome
    fext_mv: Outcome
    fom_ild_db: Outcome
    erl_db: Outcome
    """The worse of the two ends."""
    com_db: Outcome
    """The worst of the cases."""
    erl_ends_db: tuple[float, ...]
    com_cases: tuple[ComCase, ...]


def analyze_channel(
    victim: TwoPort,
    near: Sequence[TwoPort],
    far: Sequence[TwoPort],
    spec: Specification,
    *,
    erl: bool = True,
    com: bool = False,
    doubtful_hz: tuple[Span, ...] = (),
) -> ChannelAnalysis:
    """Return the metrics of a whole pair's differential mode, as its port 2 receives.

    In each near-end and far-end aggressor, port 1 is the aggressor's transmitter and port 2 the
    victim's receiver. Their frequencies and references may differ from the victim's.
    """
    channel = _Channel(victim, near, far, spec.reference, doubtful_hz)

    def lacking(title: str, table: str) -> Outcome:
        return Outcome(None, f"{title} needs the table [{table}], which {spec.name} lacks.")

    icn = next_ = fext = lacking("ICN", "icn")
    fom_ild = lacking("FOM_ILD", "icn")
    erl_ = lacking("ERL", "erl") if erl else Outcome(None, "ERL was not asked for.")
    com_ = lacking("COM", "com") if com else Outcome(None, "COM was not asked for.")
    if spec.icn:
        icn, next_, fext = channel.icn(spec.icn)
        fom_ild = channel.fom_ild(spec.icn)
    if spec.erl and erl:
        erl_ = channel.erl(spec.erl)
    if spec.com and com:
        com_ = channel.com(spec.com)
    return ChannelAnalysis(icn, next_, fext, fom_ild, erl_, com_, channel.ends_db, channel.cases)


def by_cause(reasons: Iterable[str | None]) -> list[str]:
    """Return reasons with each cause told once, for all the metrics that it leaves no value."""
    titles: dict[str, list[str]] = {}
    others = []
    for reason in dict.fromkeys(filter(None, reasons)):
        title, _, cause = reason.partition(_NO_VALUE)
        if cause:
            titles.setdefault(cause, []).append(title)
        else:
            others.append(reason)
    return [f"No value for {some_of(names)}: {cause}" for cause, names in titles.items()] + others


class _Channel:
    def __init__(
        self,
        victim: TwoPort,
        near: Sequence[TwoPort],
        far: Sequence[TwoPort],
        reference_ohm: float,
        doubtful_hz: tuple[Span, ...],
    ) -> None:
        self.victim = victim.renormalized(reference_ohm)
        self.near, self.far = ([a.renormalized(reference_ohm) for a in k] for k in (near, far))
        self.doubtful_hz = doubtful_hz
        self.ends_db: tuple[float, ...] = ()
        self.cases: tuple[ComCase, ...] = ()

    @cached_property
    def delay_s(self) -> float:
        return max(delay_s(self.victim.frequency_hz, self.victim.transmission), 0.0)

    def icn(self, table: IcnTable) -> tuple[Outcome, Outcome, Outcome]:
        """Return the whole noise, and its near-end and far-end parts."""

        def noise(*kinds: tuple[list[TwoPort], float]) -> Outcome:
            aggressors = [one for kind, _ in kinds for one in kind]
            if not aggressors:
                return Outcome(None, "ICN needs at least one aggressor.")
            parts = (crosstalk_noise_v(kind, table.weighting, volts) for kind, volts in kinds)
            return self._outcome(
                coverage.ICN,
                aggressors,
                table.weighting,
                lambda: 1e3 * float(np.linalg.norm([*parts])),
            )

        near, far = (self.near, table.near_end_amplitude), (self.far, table.far_end_amplitude)
        return noise(near, far), noise(near), noise(far)

    def fom_ild(self, table: IcnTable) -> Outcome:
        victim, weighting = self.victim, table.weighting
        loss = loss_curve(victim.frequency_hz, victim.s21, doubtful_hz=self.doubtful_hz)
        return self._outcome(
            coverage.FOM_ILD, [victim], weighting, lambda: fom_ild_db(loss, weighting)
        )

    def erl(self, table: ErlTable) -> Outcome:
        def worse_end() -> float:
            hz, ends = self.victim.frequency_hz, (self.victim.s11, self.victim.s22)
            self._require_both_ends(*ends)
            self.ends_db = tuple(erl_db(hz, s, self.delay_s, table.parameters) for s in ends)
            return min(self.ends_db)

        return self._outcome(coverage.ERL, [self.victim], _spectrum(table), worse_end)

    def com(self, table: ComTable) -> Outcome:
        def worst_case() -> float:
            self._require_both_ends(self.victim.s21, self.victim.s12)
            coverage.check_delay_is_resolved(self.victim)
            self.cases = tuple(
                com_case(self.victim, self.near, self.far, self.delay_s, table.parameters, case)
                for case in table.parameters.cases
            )
            return min(case.com_db for case in self.cases)

        networks = [self.victim, *self.near, *self.far]
        return self._outcome(coverage.COM, networks, _spectrum(table, table.stop), worst_case)

    def _outcome(
        self,
        needs: coverage.Needs,
        networks: Sequence[TwoPort],
        weighting: Weighting,
        compute: Callable[[], float],
    ) -> Outcome:
        warnings, whose = [], ""
        try:
            for one in networks:
                whose, doubtful_hz = ("", self.doubtful_hz) if one is self.victim else (_OTHER, ())
                warnings += coverage.check_sweep(one.frequency_hz, doubtful_hz, weighting, needs)
            whose = ""
            return Outcome(compute(), warning=" ".join(dict.fromkeys(warnings)) or None)
        except FailedCheckError as error:
            reason = f"{needs.title}{_NO_VALUE}{whose}{error.finding}. {error.advice}"
            return Outcome(None, reason)

    def _require_both_ends(self, *terms: Complex) -> None:
        """What was not measured is zero, which must not read as a perfect match."""
        if not all(term.any() for term in terms):
            raise Check.NOT_MEASURED.failed(
                "the pair was not measured from both ends", "Measure all its S-parameters."
            )


def _spectrum(table: ErlTable | ComTable, stop_hz: float | None = None) -> Weighting:
    return Weighting(table.baud_rate, np.inf, table.receiver_hz, (0.0, stop_hz or table.baud_rate))
