"""Saying what is to be tested in a lot, and for whom."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from station.actor import Role, require
from station.db.database import Database
from station.errors import InputError, NotFoundError, about
from station.formats.serial_lists import read_serials
from station.formats.tables import column_name
from station.formats.text import RawFile
from station.names import checked_name, checked_reason, counted
from station.operations.lots.status import LotStatus, status_now
from station.quality.release.decisions import record_plan
from station.quality.release.evidence import product_of, read_evidence
from station.quality.release.plans import LotPlan, plan_of

# Beyond any lot. More is a slip of the finger, or the wrong file.
MOST_BOARDS = 1_000_000
MOST_FACTS = 50


def plan_lot(
    db: str,
    lot: str,
    product: str | None = None,
    quantity: int | None = None,
    serials: Sequence[str] | RawFile | None = None,
    facts: Mapping[str, str] | None = None,
    reason: str | None = None,
) -> LotStatus:
    """What is left out stays as the lot's last plan had it. An empty fact is taken out."""
    require(Role.ENGINEER)
    lot = checked_name(lot, "lot")
    boards: tuple[str, ...] | None
    warnings: tuple[str, ...] = ()
    reason = reason and checked_reason(reason)
    stated = _checked_facts(facts or {})
    if isinstance(serials, RawFile):
        listed = read_serials(serials, lot)
        with about(serials.name):
            boards, stated = _checked(listed.serials), _checked_facts(listed.facts) | stated
        warnings = listed.warnings
    else:
        boards = None if serials is None else _checked(serials)
    if boards and quantity not in (None, len(boards)):
        listed_count = counted(len(boards), "serial")
        raise InputError(f"the quantity is {quantity}, but the list has {listed_count}.")
    if quantity is not None and not 0 < quantity <= MOST_BOARDS:
        raise InputError(f"the quantity is {quantity}. It must be from 1 to {MOST_BOARDS:,}.")
    with Database.open(db, "write") as database, database.writing() as session:
        try:
            product = product or product_of(session, lot, None)
        except NotFoundError as error:
            unknown = f"there is no lot {lot} yet. Name its product with --recipe."
            raise NotFoundError(unknown) from error
        evidence = read_evidence(session, product, lot)
        old = plan_of(evidence)
        if old and not boards and quantity in (None, old.quantity):
            plan = old
        elif count := len(boards) if boards else quantity:
            plan = LotPlan(count, boards, old.facts if old else {})
            if old and old.serials and not boards:
                warnings = ("The new quantity removed the list of serials. Give a new list.",)
        else:
            raise InputError(f"lot {lot} has no plan yet. Give its quantity or its serials.")
        kept = {name: value for name, value in (plan.facts | stated).items() if value}
        if len(kept) > MOST_FACTS:
            raise InputError(f"the lot would have {len(kept)} facts. The limit is {MOST_FACTS}.")
        record_plan(session, evidence, replace(plan, facts=kept), reason or None)
        status = status_now(session, evidence)
    return replace(status, warnings=(*warnings, *status.warnings))


def _checked(serials: Sequence[str]) -> tuple[str, ...]:
    names: dict[str, str] = {}
    for name in (checked_name(serial, "serial") for serial in serials):
        if name.casefold() in names:
            raise InputError(f"serial {name} is listed twice. List each board once.")
        names[name.casefold()] = name
    if not names:
        raise InputError("no serial is listed.")
    return tuple(names.values())


def _checked_facts(facts: Mapping[str, str]) -> dict[str, str]:
    """Names take the form `part_number`, however they were typed."""
    checked = {}
    for title, value in facts.items():
        name = checked_name(column_name(checked_name(title, "fact's name")), "fact's name")
        checked[name] = value.strip() and checked_name(value, name)
    return checked
