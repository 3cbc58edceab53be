"""The plant's days and shifts, which follow its wall clock.

A shift that spans a change of the clocks is an hour shorter or longer. One that starts in an hour
that comes twice starts the first time, and one whose start is skipped starts as the clocks jump.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from station.db.floor.outcomes import minute_of
from station.quality.plant import Plant

DAY = timedelta(days=1)


@dataclass(frozen=True)
class Slot:
    """A stretch of time within one day and one shift."""

    day: date
    shift: str | None
    shift_day: date
    """The day on which its shift started."""


def moment(day: date, clock: time, zone: tzinfo) -> datetime:
    """Return when the wall clock first shows this time, or a later one."""
    wall = datetime.combine(day, clock)
    while (at := wall.replace(tzinfo=zone).astimezone(UTC)).astimezone(zone).replace(
        tzinfo=None
    ) != wall:
        wall += timedelta(minutes=1)
    return at


class Calendar:
    def __init__(self, plant: Plant) -> None:
        self._zone = plant.zone
        self._shifts = [(time.fromisoformat(s.starts_at), s.name) for s in plant.shifts]
        self._days: dict[date, tuple[list[int], list[Slot]]] = {}

    def _slots(self, day: date) -> tuple[list[int], list[Slot]]:
        """Return a day's slots, and the minute at which each ends."""
        if day not in self._days:
            slots = [Slot(day, name, day) for _, name in self._shifts]
            # Until the day's first shift, the last of the day before goes on.
            slots.insert(
                0, Slot(day, slots[-1].shift, day - DAY) if slots else Slot(day, None, day)
            )
            ends = [moment(day, start, self._zone) for start, _ in self._shifts]
            ends.append(moment(day + DAY, time(), self._zone))
            self._days[day] = list(map(minute_of, ends)), slots
        return self._days[day]

    def _slot_at(self, minute: int) -> tuple[Slot, int]:
        day = datetime.fromtimestamp(60 * minute, self._zone).date()
        # Where clocks go back across midnight, the day before shows once more after it has ended.
        if minute >= self._slots(day)[0][-1]:
            day += DAY
        ends, slots = self._slots(day)
        place = bisect_right(ends, minute)
        return slots[place], ends[place]

    def count(self, minutes: Sequence[int]) -> Iterator[tuple[Slot, int]]:
        """Yield each slot that has some of these ascending minutes, and how many."""
        done = 0
        while done < len(minutes):
            slot, end = self._slot_at(int(minutes[done]))
            reached = bisect_left(minutes, end, done)
            yield slot, reached - done
            done = reached
