"""Planning a lot, deciding on it, releasing it, and acknowledging its alarm."""

from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import APIRouter, Response
from pydantic import Field

from station.actor import Role
from station.operations.floor import alarms
from station.operations.lots import deciding, planning, releasing
from station.operations.lots.status import Hold, LotStatus
from station.server.answers import Answer, answers, schema_of
from station.server.gate import Db, needs
from station.server.problems import MEDIA_TYPE
from station.server.queries import ONLY_KNOWN
from station.server.routes.bodies import Body

router = APIRouter(tags=["decisions"], dependencies=[ONLY_KNOWN])
Serials = Annotated[list[str], Field(min_length=1, examples=[["007", "008"]])]


class OnLot(Body):
    lot: str = Field(min_length=1, examples=["L2041"])
    """The lot's name."""
    product: str | None = Field(None, min_length=1)
    """Its product. It is needed for a new lot, and if two products have a lot of this name."""


class Plan(OnLot):
    quantity: int | None = Field(None, ge=1, le=planning.MOST_BOARDS, examples=[48])
    """How many boards it has."""
    serials: Serials | None = None
    """Its boards, where their serials are known."""
    facts: dict[str, str] | None = Field(None, examples=[{"order": "4711"}])
    """For the certificate. An empty value removes a fact."""
    reason: str | None = None
    """Why the plan changes."""


class Decision(OnLot):
    reason: str = Field(min_length=1, examples=["Final review."])
    """Why, for the record."""


class StudyMark(Decision):
    study: bool = True
    """False removes the mark."""


class Disposition(Decision):
    serials: Serials
    """The boards."""
    disposition: Literal["scrap", "rework", "use-as-is"]
    """What to do with them."""
    structure: str | None = Field(None, min_length=1)
    """Rework or accept only this structure, even if it is untested."""


class Acknowledgement(OnLot):
    note: str = Field(min_length=1, examples=["The laminate's supplier has been asked."])
    """What is being done, for the record."""
    cause: Literal["prober", "product", "analysis", "unknown"] | None = None
    """Chooses among the alarms of a lot that is in several."""
    station: str | None = Field(None, min_length=1)
    """Chooses among the alarms of several probers."""


@dataclass(frozen=True)
class HeldProblem:
    """An RFC 9457 problem document, with what holds the lot."""

    type: str
    title: str
    status: int
    detail: str
    product: str
    lot: str
    holds: tuple[Hold, ...]


@router.post("/lot-plan", summary="Plan a lot", dependencies=[needs(Role.ENGINEER)])
@answers
def plan_lot(db: Db, plan: Plan) -> LotStatus:
    """Say which boards a lot has, so that a missing one holds it.

    What is left out stays as the last plan had it. The same plan twice is recorded once.
    """
    return planning.plan_lot(
        db, plan.lot, plan.product, plan.quantity, plan.serials, plan.facts, plan.reason
    )


@router.post("/lot-dispose", summary="Decide on boards", dependencies=[needs(Role.ENGINEER)])
@answers
def dispose_boards(db: Db, said: Disposition) -> LotStatus:
    """Scrap boards, send them for rework, or use them as they are. Later tests are not covered."""
    return deciding.dispose_boards(
        db, said.lot, said.serials, said.disposition, said.reason, said.product, said.structure
    )


@router.post("/lot-hold", summary="Hold a lot", dependencies=[needs(Role.ENGINEER)])
@answers
def hold_lot(db: Db, said: Decision) -> LotStatus:
    """Put a lot on hold, even a released one, until `/lot-unhold`."""
    return deciding.hold_lot(db, said.lot, said.reason, said.product)


@router.post("/lot-unhold", summary="Lift a lot's hold", dependencies=[needs(Role.ENGINEER)])
@answers
def unhold_lot(db: Db, said: Decision) -> LotStatus:
    """Lift the holds that people have put on a lot. Those of its boards stay."""
    return deciding.unhold_lot(db, said.lot, said.reason, said.product)


@router.post("/lot-study", summary="Mark a lot as a study", dependencies=[needs(Role.ENGINEER)])
@answers
def mark_study(db: Db, said: StudyMark) -> LotStatus:
    """A study counts in no yield, trend or alarm, and is held. A repeat changes nothing."""
    return deciding.mark_study(db, said.lot, said.reason, said.product, said.study)


@router.post(
    "/lot-release",
    summary="Release a lot",
    dependencies=[needs(Role.ENGINEER)],
    response_model=schema_of(LotStatus),
    responses={
        409: {"description": "The lot is held. Nothing changed.", "model": schema_of(HeldProblem)}
    },
)
def release_lot(db: Db, said: Decision) -> Response:
    """Release a lot for shipping, and freeze its certificate. A repeat changes nothing."""
    status = releasing.release_lot(db, said.lot, said.reason, said.product)
    if status.state != "held":
        return Answer(status)
    detail = f"lot {status.lot} is held, and was not released. Each of `holds` says what to do."
    held = HeldProblem(
        "about:blank", "Conflict", 409, detail, status.product, status.lot, status.holds
    )
    return Answer(held, 409, media_type=MEDIA_TYPE)


@router.post(
    "/alarm-acknowledge", summary="Acknowledge an alarm", dependencies=[needs(Role.ENGINEER)]
)
@answers
def acknowledge_alarm(db: Db, said: Acknowledgement) -> alarms.Drift:
    """Name any lot that is in the alarm. It stays acknowledged while that drift lasts."""
    return alarms.acknowledge_alarm(db, said.lot, said.note, said.product, said.cause, said.station)
