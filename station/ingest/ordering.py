"""Putting a batch's retests in order, since the order of their names says nothing."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from station.ingest.arrivals import Source
from station.ingest.identify import Group, Subject
from station.ingest.plan import Plan
from station.ingest.timing import FileTime, time_of_test
from station.judging.evaluate import read_files

# Nobody tests a structure again this quickly. Files saved closer together were copied.
SOONEST_RETEST = timedelta(seconds=5)


class _Times(NamedTuple):
    tested: FileTime
    saved_at: datetime
    hashes: tuple[str, ...]

    def ties_with(self, other: "_Times") -> bool:
        only_saved = self.tested.source == other.tested.source == "modified"
        same = only_saved or self.tested.at == other.tested.at
        return same and abs(self.saved_at - other.saved_at) <= SOONEST_RETEST


def in_order_of_testing(plan: Plan, groups: Sequence[Group], source: Source) -> list[Group]:
    """Let the tests of each structure of each board change places among themselves.

    Those whose order nothing tells are marked as `tied`.
    """
    places: dict[Subject, list[int]] = {}
    for place, group in enumerate(groups):
        places.setdefault(group[0].subject, []).append(place)
    ordered = list(groups)
    for own in (own for own in places.values() if len(own) > 1):
        times = {place: _times(plan, groups[place], source) for place in own}
        dated = {place: both for place, both in times.items() if both}
        firsts: dict[tuple[str, ...], int] = {}
        for place in sorted(dated, key=lambda place: dated[place].saved_at):
            firsts.setdefault(dated[place].hashes, place)
        # A copy is no retest, so its times say nothing. It goes last, and is found to be stored.
        by_saving = list(firsts.values())
        copies = [place for place in dated if place not in by_saving]
        gaps = (dated[b].saved_at - dated[a].saved_at for a, b in pairwise(by_saving))
        stated = any(groups[place][0].tested_at for place in dated)
        # Where saving tells the order, a header that disagrees with it is to be noticed.
        as_saved = not stated and all(gap > SOONEST_RETEST for gap in gaps)
        by_date = sorted(
            by_saving, key=lambda place: (dated[place].tested.at, dated[place].saved_at)
        )
        order = by_saving if as_saved else by_date
        tied = {p for a, b in pairwise(order) if dated[a].ties_with(dated[b]) for p in (a, b)}
        for place, old in zip(dated, [*order, *copies], strict=True):
            ordered[place] = tuple(replace(one, tied=old in tied) for one in groups[old])
    return ordered


def _times(plan: Plan, group: Group, source: Source) -> _Times | None:
    """Return when it was tested and when it was saved. A file that cannot say is refused later."""
    with suppress(Exception):
        contents = [arrival.read() for one in group if (arrival := source(one.path))]
        structure = plan.structure(group[0].subject.structure)
        sources = read_files(structure, [content.file for content in contents])
        saved = [content.modified_at for content in contents]
        tested = time_of_test(group, sources, saved, plan.recipe.timezone)
        return _Times(tested, max(saved), tuple(content.file.sha256 for content in contents))
    return None
