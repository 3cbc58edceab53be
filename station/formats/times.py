"""Dates and times as people and instruments write them, where only one reading is possible."""

import re
import warnings
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, tzinfo

from station.errors import InputError

# An analyser whose clock was never set reports a date before this.
EARLIEST_YEAR = 1990
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?(?: ?(?:z|utc|gmt|[-+]\d\d:?\d\d)\b)?"
_DATE = (
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{{4}}"
    rf"|{_MONTH} \d\d?,? \d{{4}}|\d\d?[- ]{_MONTH},?[- ]\d{{4}}"
)
_STAMP = re.compile(
    rf"\b(?:(?:{_DATE}),?[ t](?:at )?{_CLOCK}|{_MONTH} \d\d? {_CLOCK} \d{{4}})", re.IGNORECASE
)
# Comments that date something other than the measurement.
_NOT_THE_TEST = re.compile(r"\bcal|\bgps\b|\bbuilt\b|\bdue\b|firmware", re.IGNORECASE)


def parse_time(text: str, zone: tzinfo | None = None) -> datetime:
    """Return a time in UTC. One with no offset is in `zone`, or else in this computer's zone."""
    try:
        moment = _read(text.strip())
        if moment.year < EARLIEST_YEAR:
            raise ValueError(moment)
        return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)
    except (ValueError, OverflowError, OSError, Warning) as error:
        raise InputError(
            f"'{text[:40]}' is not a date and time. Write it like 2026-03-04 14:30."
        ) from error


def _read(text: str) -> datetime:
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):
        # A spreadsheet's count of days, from a cell that has lost its format.
        seconds = round(float(text.replace(",", ".")) * 86400)
        return datetime.fromisoformat("1899-12-30") + timedelta(seconds=seconds)
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        from dateutil import parser

    # Dates with points have the day first, and those that start with the year have it last.
    if re.match(r"\d{4}", text):
        orders = [False]
    else:
        orders = [True] if re.match(r"\d\d?\.\d\d?\.", text) else [False, True]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        # Two defaults show up a date with a part missing, which the parser would fill in.
        readings = {
            parser.parse(text, dayfirst=day_first, default=default)
            for day_first in orders
            for default in map(datetime.fromisoformat, ("2000-01-01", "2004-03-02"))
        }
    if len(readings) > 1:
        raise InputError(
            f"'{text[:40]}' can be read as more than one date. Write it like 2026-03-04 14:30."
        )
    return readings.pop()


def time_in_comments(comments: Iterable[str], zone: tzinfo | None = None) -> datetime | None:
    """Return the time in a file's header, if it states exactly one and that has one reading."""
    stamps = {
        stamp
        for comment in comments
        if not _NOT_THE_TEST.search(comment)
        for stamp in _STAMP.findall(" ".join(comment[:300].split()))
    }
    try:
        times = {parse_time(stamp, zone) for stamp in stamps}
    except InputError:
        return None
    return times.pop() if len(times) == 1 else None
