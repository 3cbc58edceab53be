"""The loss of coupons, by one method or by all of them side by side."""

from collections.abc import Sequence
from dataclasses import InitVar, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, cast

from station.analysis.bare_line import bare_line
from station.analysis.comparison import Comparison, compare_methods
from station.analysis.loss import LossAnalysis, LossPoint, Method
from station.analysis.measurement import FileSettings
from station.checklist import Remarks
from station.errors import InputError, cannot_write
from station.formats.touchstone import format_touchstone
from station.lut.by_key import look_up, loss_by_key
from station.lut.keys import Key
from station.operations.files import read_coupons
from station.operations.inputs import FileLength
from station.operations.results import ASIDE
from station.rf.loss.fit import LossFit

if TYPE_CHECKING:
    from skrf import Network

    from station.db.provenance import UsedEntry


@dataclass(frozen=True)
class LossReport(Remarks):
    method: Method
    points: tuple[LossPoint, ...]
    usable_to_hz: float | None
    fit: LossFit
    entries: "tuple[UsedEntry, ...]"
    source: InitVar[LossAnalysis]

    def __post_init__(self, source: LossAnalysis) -> None:
        # It is no field, so that `dataclasses.asdict` gives plain values, as in release 0.1.0.
        vars(self)["_analysis"] = source

    @property
    def analysis(self) -> LossAnalysis:
        return cast(LossAnalysis, vars(self)["_analysis"])

    def to_network(self) -> "Network":
        """Return the de-embedded line: matched, and as long as the longest coupon."""
        from skrf import Frequency, Network

        line = bare_line(self.analysis)
        return Network(
            frequency=Frequency.from_f(line.sweep.frequency_hz, unit="Hz"),
            s=line.sweep.s,
            z0=line.sweep.reference_ohm,
            name="line with its fixture" if self.method == "raw" else "de-embedded line",
            comments="\n".join(line.comments),
        )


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
        source=analysis,
        **vars(settings.checklist.remarks(analysis.warnings_with(points))),
    )


def save_line(report: LossReport, path: Path) -> None:
    """Write the de-embedded line as Touchstone, but never over one of its coupons."""
    if path.suffix.lower() != ".s2p":
        raise InputError(f"{path}: the line is a two-port, so its name must end in .s2p.")
    line = bare_line(report.analysis)
    coupons = [Path(coupon.measured.name) for coupon in report.analysis.coupons]
    try:
        if path.exists() and any(coupon.exists() and path.samefile(coupon) for coupon in coupons):
            raise InputError(
                f"{path}: is one of the measurements. Save the line under another name."
            )
        path.write_text(format_touchstone(line.sweep, line.comments, digits=12), encoding="utf-8")
    except OSError as error:
        raise cannot_write(path, error) from error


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
