"""A lot's state. Every command, report, page and route that needs it calls `lot_status`."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal, Self

from station.db.audit import Entry
from station.names import counted
from station.quality.release.boards import BoardEvidence, boards_of, refused
from station.quality.release.evidence import (
    DISPOSITIONS,
    HOLD,
    UNHOLD,
    Evidence,
    Version,
)
from station.quality.release.holds import Hold, Kind
from station.quality.release.plans import LotPlan, plan_holds, plan_of, released_holds

State = Literal["held", "ready", "released"]
BoardState = Literal["good", "use-as-is", "held", "scrapped"]
# A new recipe or LUT entry is no evidence against boards that were released by the old one.
_OUTDATED = (Kind.RECIPE, Kind.ENTRY)


@dataclass(frozen=True)
class Act:
    """What a person did, as the audit trail has it under `entry_id`."""

    entry_id: int
    action: str
    at: datetime
    by: str
    reason: str | None

    @classmethod
    def of(cls, entry: Entry) -> Self:
        return cls(entry.id, entry.action, entry.at, entry.actor, entry.reason)


@dataclass(frozen=True)
class BoardStatus:
    serial: str
    state: BoardState
    analysis_ids: tuple[int, ...]
    """Of each structure's result."""
    decisions: tuple[Act, ...]


@dataclass(frozen=True)
class Quantities:
    planned: int | None
    tested: int
    good: int
    use_as_is: int
    held: int
    scrapped: int
    withdrawn_tests: int


@dataclass(frozen=True)
class LotStatus:
    product: str
    lot: str
    state: State
    holds: tuple[Hold, ...]
    released_before: bool
    """It has a release that no longer stands, so some of it may have shipped."""
    releases: tuple[Act, ...]
    """The oldest first."""
    quantities: Quantities
    plan: LotPlan | None
    boards: tuple[BoardStatus, ...]
    warnings: tuple[str, ...]


def lot_status(lot: Evidence) -> LotStatus:
    """A release stands while nothing has held the lot since, by the rules it was made under."""
    if releases := lot.releases:
        frozen = releases[-1].details
        then = _Assessment(lot, lot.versions[frozen["recipe_id"]], ignored=_OUTDATED)
        if then.upholds(frozen["basis"]):
            return then.status("released")
    today = _Assessment(lot, lot.newest)
    return today.status("held" if today.holds else "ready")


def due_release(lot: Evidence, status: LotStatus) -> dict[str, Any] | None:
    """Return what a release would rest on, or None if the lot is held or needs no new one."""
    today = _Assessment(lot, lot.newest)
    frozen = {
        "recipe_id": lot.newest.id,
        "basis": today.basis,
        "analyses": sorted(i for board in status.boards for i in board.analysis_ids),
        "planned": status.quantities.planned,
        "facts": status.plan.facts if status.plan else {},
        "warnings": list(status.warnings),
    }
    if status.state != "released":
        return None if today.holds else frozen
    # A corrected fact or a new analysis calls for a new certificate.
    last = lot.releases[-1].details
    if any(last[key] != frozen[key] for key in ("planned", "facts")) and today.holds:
        return frozen | {"recipe_id": last["recipe_id"]}
    changed = any(last[key] != frozen[key] for key in ("planned", "facts", "analyses"))
    return frozen if changed and not today.holds else None


def manual_holds(lot: Evidence) -> list[Entry]:
    """An unhold lifts all the holds before it."""
    lifted = max((entry.id for entry in lot.acts(UNHOLD)), default=0)
    return [entry for entry in lot.acts(HOLD) if entry.id > lifted]


class _Assessment:
    """A lot under the rules of one version of its recipe."""

    def __init__(self, lot: Evidence, version: Version, ignored: tuple[Kind, ...] = ()) -> None:
        self._lot, self._version, self._ignored = lot, version, ignored
        self._plan, self._boards = plan_of(lot), boards_of(lot, version)
        of_boards = (hold for board in self._boards.values() for hold in board.holds)
        self.holds = [*self._lot_holds(), *(h for h in of_boards if h.kind not in ignored)]
        if not self.holds and not self._shipping:
            reason, advice = "It has no tested board to ship.", "Test its boards."
            self.holds.append(Hold(Kind.EMPTY, None, None, reason, advice))

    @property
    def _shipping(self) -> list[BoardEvidence]:
        return [board for board in self._boards.values() if board.standing and not board.scrapped]

    def _lot_holds(self) -> Iterator[Hold]:
        for entry in manual_holds(self._lot):
            reason = f"{entry.actor} put it on hold on {entry.at:%Y-%m-%d}: {entry.reason}"
            yield Hold(Kind.HOLD, None, None, reason, "Lift it with `station lot unhold`.")
        if mark := self._lot.study:
            reason = f"{mark.actor} marked it as a study, which does not ship: {mark.reason}"
            advice = "If it is production, undo that with `station lot study --undo`."
            yield Hold(Kind.STUDY, None, None, reason, advice)
        if self._plan:
            yield from plan_holds(self._plan, self._boards)
        elif self._version.recipe.release.require_plan:
            reason = "Its recipe requires a plan, and it has none."
            yield Hold(Kind.NO_PLAN, None, None, reason, "Give it one with `station lot plan`.")
        elif releases := self._lot.releases:
            yield from released_holds(releases[-1].details["basis"]["serials"], self._boards)
        yield from (refused(file) for file in self._lot.refusals if not file.serial)

    @property
    def basis(self) -> dict[str, Any]:
        """The boards that a release is of, and where the lot's history stood."""
        acts = self._lot.acts(HOLD, *DISPOSITIONS)
        return {
            "serials": [board.serial for board in self._shipping],
            "last_test": max((test.id for test in self._lot.tests), default=0),
            "last_decision": acts[-1].id if acts else None,
        }

    def upholds(self, basis: dict[str, Any]) -> bool:
        """Whether a release stands. Later tests may confirm it, but cannot repair it."""
        last = basis["last_test"]
        if self.holds or self.basis | {"last_test": last} != basis:
            return False
        later = [board.is_good(t) for board in self._shipping for t in board.tests if t.id > last]
        if not later:
            return True
        then = replace(self._lot, tests=[test for test in self._lot.tests if test.id <= last])
        return all(later) and not _Assessment(then, self._version, self._ignored).holds

    def status(self, state: State) -> LotStatus:
        lot, held = self._lot, {hold.serial for hold in self.holds}
        boards = tuple(
            BoardStatus(
                serial,
                _board_state(board, serial in held),
                tuple(test.analysis_id for test in board.standing.values()),
                tuple(map(Act.of, board.decisions)),
            )
            for serial, board in self._boards.items()
            if board.standing or board.decisions or serial in held
        )
        counts = Counter(board.state for board in boards)
        quantities = Quantities(
            self._plan.quantity if self._plan else None,
            sum(bool(board.analysis_ids) for board in boards),
            *(counts["good"], counts["use-as-is"], counts["held"], counts["scrapped"]),
            sum(bool(test.withdrawn_because) for test in lot.tests if test.lot == lot.lot),
        )
        return LotStatus(
            lot.product,
            lot.lot,
            state,
            tuple(self.holds),
            bool(lot.releases) and state != "released",
            tuple(map(Act.of, lot.releases)),
            quantities,
            self._plan,
            boards,
            tuple(_warnings(lot, self._boards)),
        )


def _board_state(board: BoardEvidence, held: bool) -> BoardState:
    if held:
        return "held"
    if board.scrapped:
        return "scrapped"
    return "use-as-is" if len(board.uncovered) < len(board.findings) else "good"


def _warnings(lot: Evidence, boards: Mapping[str, BoardEvidence]) -> Iterator[str]:
    """Yield what a person should weigh before a release, though it shows no board to be bad."""
    results = (
        t for board in boards.values() if not board.scrapped for t in board.standing.values()
    )
    checks = (lot.checks.failed_next(t.prober, t.station, t.tested_at) for t in results)
    for check, count in Counter(filter(None, checks)).items():
        yield (
            f"Prober {check.prober} made {counted(count, 'test')} of this lot, and then failed its "
            f"next check, on {check.checked_at:%Y-%m-%d}. If it may have been bad already, hold "
            "the lot and test again. `station lot affected` lists the other lots."
        )
    others = {t.lot for t in lot.tests if t.lot != lot.lot and not t.withdrawn_because}
    for name in sorted(others):
        yield (
            f"There is also a lot {name}, whose name differs only in case. If it is the same lot, "
            "withdraw its tests and ingest them under this name."
        )
    if lot.unplaced_refusals:
        yield (
            f"The lot is not known for {counted(lot.unplaced_refusals, 'refused file')} of "
            f"{lot.product}. Check in `station refused list` that none belongs to this lot."
        )
