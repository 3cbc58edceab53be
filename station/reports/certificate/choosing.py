"""Which tests get curves. Each costs an analysis of its raw files, so a large lot gives a few."""

from collections.abc import Sequence
from itertools import chain

from station.db.results import Result
from station.quality.lot import Distribution, distributions_of
from station.recipes.metrics import MASK_BOUNDS

# Each takes a tenth of a second. An assembly takes that for each of its pairs.
MOST_COMPUTED, MOST_PAIRS_COMPUTED = 12, 32


def limited(results: Sequence[Result]) -> list[Distribution]:
    """A bad measurement's numbers say nothing of the board, and are left out."""
    found = distributions_of(result for result in results if result.verdict != "error")
    return [
        distribution
        for distribution in found.values()
        if any((m.lower_limit, m.upper_limit) != (None, None) for _, m in distribution.readings)
    ]


def chosen(results: Sequence[Result]) -> list[Result]:
    """Take the boards nearest to each limit or furthest beyond it, then failed ones, then any."""
    valid = [result for result in results if result.verdict != "error"]
    extremes = [
        pick(found.readings, key=lambda reading: reading[1].value or 0)[0]
        for found in limited(valid)
        if found.series.metric.startswith(("impedance", *MASK_BOUNDS))
        for pick, limit in ((min, found.lower_limit), (max, found.upper_limit))
        if limit is not None
    ]
    pairs = len({metric.pair for result in valid for metric in result.metrics})
    usual = min(MOST_COMPUTED, max(MOST_PAIRS_COMPUTED // max(pairs, 1), 1))
    spread = valid[:: max(len(valid) // usual, 1)]
    failed = (result for result in valid if result.verdict == "fail")
    most = max(usual, len({result.test_id for result in extremes}))
    return list({r.test_id: r for r in chain(extremes, failed, spread)}.values())[:most]
