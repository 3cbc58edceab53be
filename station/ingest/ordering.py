"""Putting a batch's retests in order, since the order of their names says nothing."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise

from station.ingest.arrivals import Source
from station.ingest.identify import Group, Subject
from station.ingest.plan import Plan
from station.ingest.timing import time_of_test
from station.judging.evaluate import read_files

# Nobody tests a structure again this quickly. Files saved closer together were copied.
SOONEST_RETEST = timedelta(seconds=5)


def in_order_of_testing(plan: Plan, groups: Sequence[Group], source: Source) -> list[Group]:
    """Let the tests of each structure of each board change places among themselves."""
    places: dict[Subject, list[int]] = {}
    for place, group in enumerate(groups):
        places.setdefault(group[0].subject, []).append(place)
    ordered = list(groups)
    for own in (own for own in places.values() if len(own) > 1):
        times = {place: _times(plan, groups[place], source) for place in own}
        dated = {place: both for place, both in times.items() if both}
        by_saving = sorted(dated, key=lambda place: dated[place][1])
        gaps = (dated[b][1] - dated[a][1] for a, b in pairwise(by_saving))
        stated = any(groups[place][0].tested_at for place in dated)
        # Where saving tells the order, a header that disagrees with it is to be noticed.
        as_saved = not stated and all(gap > SOONEST_RETEST for gap in gaps)
        order = by_saving if as_saved else sorted(dated, key=lambda place: dated[place][0])
        for place, old in zip(dated, order, strict=True):
            ordered[place] = groups[old]
    return ordered


def _times(plan: Plan, group: Group, source: Source) -> tuple[datetime, datetime] | None:
    """Return when it was tested and when it was saved. A file that cannot say is refused later."""
    with suppress(Exception):
        contents = [arrival.read() for one in group if (arrival := source(one.path))]
        structure = plan.structure(group[0].subject.structure)
        sources = read_files(structure, [content.file for content in contents])
        saved = [content.modified_at for content in contents]
        return time_of_test(group, sources, saved, plan.recipe.timezone).at, max(saved)
    return None
