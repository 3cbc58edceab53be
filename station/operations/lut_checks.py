"""Whether the look-up table can be trusted: its check of itself, and the check coupons."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from math import inf

from station.actor import Role, require
from station.analysis.measurement import FileSettings
from station.checklist import Remarks
from station.db import prober_checks
from station.db.database import Database
from station.errors import InputError
from station.ingest.timing import file_time
from station.lut.by_key import loss_by_key
from station.lut.check_defaults import FREQUENCIES_HZ, LENGTH_M, TOLERANCE_DB_PER_IN
from station.lut.keys import Key
from station.lut.records import CheckRecord
from station.lut.self_check import TableCheck, check_entries
from station.lut.verify import CheckPlan, record_check
from station.names import checked_name
from station.operations.browsing import Records, open_records
from station.operations.files import read_coupons
from station.operations.inputs import FileLength, RequestError

LONGEST_VALIDITY = timedelta(days=3650)


@dataclass(frozen=True)
class Verified(Remarks, CheckRecord):
    set_known_loss: bool
    """True for a coupon's first check, whose loss is then the known one."""


def check_table(
    db: str | Records,
    prober: str | None = None,
    length_m: float = LENGTH_M,
    frequencies_hz: Sequence[float] | None = None,
    tolerance_db_per_in: float = TOLERANCE_DB_PER_IN,
) -> TableCheck:
    """Predict each entry from the others, and say where an entry is missing."""
    with open_records(db) as records:
        if not (probers := [prober] if prober else records.lut.probers()):
            raise InputError("the LUT has no entries. Make one with `station lut build`.")
        at_hz = frequencies_hz or FREQUENCIES_HZ
        return check_entries(records.lut, probers, length_m, at_hz, tolerance_db_per_in)


def verify_prober(
    db: str,
    key: Key,
    file: FileLength,
    settings: FileSettings,
    plan: CheckPlan,
    checked_at: datetime | None = None,
) -> Verified:
    """Measure a check coupon through the table, and store the outcome."""
    require(Role.OPERATOR)
    if not timedelta(0) < plan.valid_for <= LONGEST_VALIDITY:
        raise RequestError("a check must be valid for more than zero days, and at most ten years.")
    known = plan.known_db_per_in
    if not all(0 < v < inf for v in (file.length_m, plan.tolerance_pct, *known, *known.values())):
        raise RequestError(
            "the coupon's length, the tolerance and each known loss and its frequency must be "
            "above zero."
        )
    name = checked_name(plan.coupon, "coupon's name")
    station = plan.station and checked_name(plan.station, "station")
    plan = replace(plan, coupon=name, station=station)
    [coupon] = read_coupons([file], settings)
    of_time: tuple[str, ...] = ()
    if not checked_at:
        time = file_time(file.path, coupon.measured.measurement.content.comments)
        checked_at, of_time = time.at, time.warnings
        settings.checklist.note(*time.notes)
    found = loss_by_key([coupon], db, key, key.values.get("dk"))
    assert found.lookup
    with Database.open(db, "write") as database, database.writing() as session:
        check, first = record_check(session, plan, found.analysis, found.lookup, checked_at)
    remarks = settings.checklist.remarks((*found.analysis.warnings, *of_time))
    return check.record(Verified, **vars(remarks), set_known_loss=first)


def list_checks(db: str | Records, prober: str | None = None) -> list[CheckRecord]:
    """Return the stored checks, the oldest first."""
    with open_records(db) as records, records.database.reading() as session:
        return [check.record(CheckRecord) for check in prober_checks.list_checks(session, prober)]
