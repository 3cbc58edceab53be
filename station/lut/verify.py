"""Check coupons: a known line measured through the table, so that probe wear shows."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from station.analysis.loss import LossAnalysis
from station.checklist import Check
from station.db import audit
from station.db.blobs import PackedFile, store_file
from station.db.models import ProberCheck
from station.errors import InputError
from station.lut.lookup import Lookup, record_lookup
from station.lut.records import CheckRecord
from station.names import some_of
from station.rf.networks.resample import is_measured
from station.units import format_frequency, format_length


@dataclass(frozen=True)
class CheckPlan:
    coupon: str
    station: str | None
    known_db_per_in: dict[float, float]
    """By frequency. Where empty, that of the coupon's last check, or else of this first one."""
    tolerance_pct: float
    valid_for: timedelta


def record_check(
    session: Session, plan: CheckPlan, analysis: LossAnalysis, lookup: Lookup, checked_at: datetime
) -> tuple[ProberCheck, bool]:
    """Store the outcome, and return it with whether it set the coupon's known loss itself."""
    [coupon] = analysis.coupons
    file, prober = coupon.measured.measurement.file, lookup.key.prober
    earlier = (
        select(ProberCheck).where(ProberCheck.prober == prober).order_by(ProberCheck.id.desc())
    )
    if repeat := session.scalar(earlier.where(ProberCheck.sha256 == file.sha256).limit(1)):
        raise InputError(
            f"{file.name}: was stored already, as the check of {repeat.checked_at:%Y-%m-%d}. "
            "Measure the check coupon again."
        )
    known = plan.known_db_per_in
    last = session.scalar(earlier.where(ProberCheck.coupon == plan.coupon).limit(1))
    if last and not known:
        if last.length_m != coupon.length_m:
            raise InputError(
                f"check coupon {plan.coupon} is {format_length(last.length_m)} long. "
                "If this is another coupon, give its name with --coupon."
            )
        known = {point["frequency_hz"]: point["known_db_per_in"] for point in last.points}
    # The loss at the lowest frequencies is too small to be judged as a share.
    frequencies_hz = sorted(known) or analysis.usual_frequencies_hz()[-3:]

    points = []
    for hz in frequencies_hz:
        point = analysis.at(hz)
        if not is_measured(hz, analysis.curve.propagation.frequency_hz, ()):
            # That says nothing of the probe, and a stored frequency is asked of every later check.
            raise Check.SWEEP.failed(
                f"{file.name}: cannot be checked at {format_frequency(hz)}: "
                f"{analysis.why_unusable(hz)}",
                "To check at other frequencies, give --known.",
            )
        if point.loss_db_per_in is None and not known:
            raise Check.SIGNAL.failed(
                f"{file.name}: gives no loss at {format_frequency(hz)} to keep as the known loss",
                "Use a longer check coupon, or state its loss with --known.",
            )
        expected = known.get(hz, point.loss_db_per_in)
        points.append(
            {
                "frequency_hz": hz,
                "loss_db_per_in": point.loss_db_per_in,
                "known_db_per_in": expected,
            }
        )
    deviations = [
        100 * (loss / expected - 1)
        for loss, expected in ((p["loss_db_per_in"], p["known_db_per_in"]) for p in points)
        if loss and expected
    ]
    deviation_pct = max(deviations, key=abs, default=None)
    store_file(session, PackedFile.of(file))
    check = ProberCheck(
        prober=prober,
        station=plan.station,
        coupon=plan.coupon,
        sha256=file.sha256,
        length_m=coupon.length_m,
        lookup_id=record_lookup(session, lookup),
        points=points,
        deviation_pct=deviation_pct,
        tolerance_pct=plan.tolerance_pct,
        # A probe so worn that a frequency has become unusable has failed too.
        passed=len(deviations) == len(points) and abs(deviation_pct or 0) <= plan.tolerance_pct,
        checked_at=checked_at,
        due_at=checked_at + plan.valid_for,
    )
    session.add(check)
    session.flush()
    _record(session, check, first=not known)
    return check, not known


def finding(check: ProberCheck | CheckRecord) -> str:
    """Say why a check passed or failed."""
    if lost := [p["frequency_hz"] for p in check.points if p["loss_db_per_in"] is None]:
        return f"no usable loss at {some_of(map(format_frequency, lost))}"
    return f"off by {check.deviation_pct:+z.1f} %, with {check.tolerance_pct:g} % allowed"


def _record(session: Session, check: ProberCheck, first: bool) -> None:
    where = f" on station {check.station}" * bool(check.station)
    found = "its loss is taken as the known one" if first else finding(check)
    audit.append(
        session,
        audit.LUT_VERIFY,
        f"Prober {check.prober}{where} {'passed' if check.passed else 'failed'} its check of "
        f"{check.checked_at:%Y-%m-%d}, with coupon {check.coupon}: {found}.",
        details={
            "check_id": check.id,
            "prober": check.prober,
            "station": check.station,
            "passed": check.passed,
            "checked_at": check.checked_at.isoformat(),
        },
        sha256=check.sha256,
    )
