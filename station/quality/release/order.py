"""Whether a test was made after another, or after a decision, when no clock can be trusted."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from station.db.models import AHEAD, SAVED_OVER
from station.quality.release.evidence import Evidence, Tested

# How far the clocks of two benches that are kept right may still differ.
CLOCKS_DIFFER = timedelta(minutes=5)


def _waited_for(lot: Evidence, first: Tested, second: Tested) -> bool:
    """Whether one test lay in the database as a refused file before another was made."""
    refused_at = lot.refused_at.get(first.id)
    return refused_at is not None and refused_at < min(second.dated, second.ingested_at)


def follows(lot: Evidence, retest: Tested, test: Tested) -> bool:
    """Whether the clocks and the order of arrival all agree that one test came after another."""
    arrived_later = retest.id > test.id or _waited_for(lot, test, retest)
    if not arrived_later or _waited_for(lot, retest, test):
        return False
    if retest.order < test.order or (retest.tied and test.tied):
        return False
    # A date in the future can be held only against another from the same wrong clock.
    if AHEAD in (retest.time_source, test.time_source) and retest.time_source != test.time_source:
        return test.time_source == AHEAD
    # Release 0.1.0 did not keep the earlier time that a file which was saved over had claimed.
    if retest.time_source == SAVED_OVER and retest.claimed_at is None:
        return False
    return retest.dated >= test.dated


def made_before(test: Tested, at: datetime, earlier: Sequence[Tested]) -> bool:
    """Whether a test is from before a time, even if its analyser's clock is slow.

    No file arrives before it is made. So the clock is slow by no more than one of the `earlier`
    tests seemed to take to arrive.
    """
    lags = [max(one.ingested_at - one.tested_at, timedelta(0)) for one in earlier]
    return bool(lags) and at - test.tested_at > min(lags) + CLOCKS_DIFFER
