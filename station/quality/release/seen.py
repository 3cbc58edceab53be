"""A decision covers only what its maker saw. `seen` is the state that they were shown."""

from collections.abc import Collection

from station.errors import InputError
from station.quality.release.holds import Kind
from station.quality.release.status import LotStatus

_LOOK_AGAIN = "Look at it again, and then decide."


def require_seen_boards(
    seen: LotStatus, now: LotStatus, serials: Collection[str] | None = None
) -> None:
    """With no serials, it is about the whole lot and its plan."""
    before = {board.serial: board for board in seen.boards}
    after = {board.serial: board for board in now.boards}
    new_holds = {hold.serial for hold in set(now.holds) - set(seen.holds)}
    for serial in sorted(before.keys() | after.keys() if serials is None else serials):
        old, new = before.get(serial), after.get(serial)
        if (old.analysis_ids if old else ()) != (new.analysis_ids if new else ()):
            change = "a new or changed test"
        elif (old.decisions if old else ()) != (new.decisions if new else ()):
            change = "a new decision"
        elif serial in new_holds:
            change = "a new hold"
        else:
            continue
        raise InputError(f"serial {serial} got {change} after you looked. {_LOOK_AGAIN}")
    if serials is None and seen.plan != now.plan:
        raise InputError(f"the plan of lot {now.lot} changed after you looked. {_LOOK_AGAIN}")
    if serials is None and (news := [text for text in now.warnings if text not in seen.warnings]):
        raise InputError(f"a new warning came after you looked: {news[0]}")


def require_seen_holds(seen: LotStatus, now: LotStatus) -> None:
    for hold in now.holds:
        if hold.kind == Kind.HOLD and hold not in seen.holds:
            raise InputError(f"lot {now.lot} was put on hold after you looked. {_LOOK_AGAIN}")
