"""The loss of coupons, by one method or by all of them side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from station.analysis.comparison import Comparison, compare_methods
from station.analysis.loss import LossAnalysis, LossPoint, Method
from station.analysis.measurement import FileSettings
from station.checklist import Remarks
from station.lut.by_key import look_up, loss_by_key
from station.lut.keys import Key
from station.operations.files import read_coupons
from station.operations.inputs import FileLength
from station.operations.results import ASIDE
from station.rf.loss.fit import LossFit

if TYPE_CHECKING:
    from station.db.provenance import UsedEntry


@dataclass(frozen=True)
class LossReport(Remarks):
    method: Method
    points: tuple[LossPoint, ...]
    usable_to_hz: float | None
    fit: LossFit
    entries: "tuple[UsedEntry, ...]"
    analysis: LossAnalysis = field(metadata=ASIDE, repr=False, compare=False)


@dataclass(frozen=True)
class ComparedPoint:
    """One coupon at one frequency, by each method."""

    frequency_hz: float
    file: str
    length_m: float
    loss_db_per_in: dict[Method, float | None]
    interval_db_per_in: dict[Method, float | None]


@dataclass(frozen=True)
class ComparisonReport(Remarks):
    points: tuple[ComparedPoint, ...]
    equivalent_length_m: float
    comparison: Comparison = field(metadata=ASIDE, repr=False, compare=False)


def analyze_loss(
    db: str,
    files: Sequence[FileLength],
    settings: FileSettings,
    at_hz: Sequence[float] = (),
    key: Key | None = None,
    dk: float | None = None,
    method: Method | None = None,
    max_uncertainty_pct: float | None = None,
) -> LossReport:
    coupons = read_coupons(files, settings)
    found = loss_by_key(
        coupons, db, key, dk, method=method, max_uncertainty_pct=max_uncertainty_pct
    )
    analysis, points = found.analysis, found.analysis.points(at_hz)
    return LossReport(
        method=analysis.method,
        points=points,
        usable_to_hz=analysis.curve.usable_to_hz,
        fit=analysis.curve.fit,
        entries=found.lookup.entries if found.lookup else (),
        analysis=analysis,
        **vars(settings.checklist.remarks(analysis.warnings_with(points))),
    )


def compare_loss(
    db: str,
    files: Sequence[FileLength],
    settings: FileSettings,
    at_hz: Sequence[float] = (),
    key: Key | None = None,
) -> ComparisonReport:
    coupons = read_coupons(files, settings)
    found = compare_methods(coupons, look_up(db, key).fixture if key else None)

    def compared(hz: float, alone: Sequence[LossAnalysis]) -> ComparedPoint:
        [coupon] = alone[0].coupons
        by_method = {each.method: each.at(hz) for each in (*alone, found.multiline)}
        losses = {method: point.loss_db_per_in for method, point in by_method.items()}
        intervals = {method: point.interval_db_per_in for method, point in by_method.items()}
        return ComparedPoint(hz, coupon.measured.name, coupon.length_m, losses, intervals)

    return ComparisonReport(
        points=tuple(
            compared(hz, alone)
            for hz in at_hz or found.multiline.usual_frequencies_hz()
            for alone in zip(*found.singly.values(), strict=True)
        ),
        equivalent_length_m=found.equivalent_length_m,
        comparison=found,
        **vars(settings.checklist.remarks(found.warnings)),
    )
