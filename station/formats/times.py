"""Dates and times as people and instruments write them, where only one reading is possible."""

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from station.errors import InputError

# An analyser whose clock was never set reports a date before this.
EARLIEST_YEAR = 1990
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.:]\d+)?)?(?: ?[ap]m)?"
_OFFSET = r"(?:(?:utc|gmt) ?[-+]\d\d?(?::?\d\d)?|utc|gmt|z|[-+]\d\d:?\d\d)"
# Only abbreviations with one meaning. CST, IST, BST and PST each have several.
_HOURS = {"WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3}
_HOURS |= {"ICT": 7, "HKT": 8, "SGT": 8, "MYT": 8, "PHT": 8, "JST": 9, "KST": 9}
_HOURS |= {"EDT": -4, "MDT": -6, "PDT": -7}
_NAMED = (
    r"(?:Africa|America|Asia|Atlantic|Australia|Etc|Europe|Indian|Pacific)/[\w/+-]+"
    r"|(?:[A-Z][a-z.]+ ){1,3}(?:Standard|Daylight|Summer) Time"
)
_ZONE = rf"(?:(?-i:{_NAMED})|{_OFFSET}|(?-i:[A-Z]{{1,2}}[SD]T|{'|'.join(_HOURS)}|[A-Z]{{2}}T))"
_ZONE_IN_TIME = re.compile(
    rf"^\(?({_ZONE})\b\)? "
    rf"|(?:(?<=:\d\d)|(?<=[ap]m)|(?<=\.\d{{3}})|(?<= ))\(?({_ZONE})\b\)?(?= \d{{4}}$|$)",
    re.IGNORECASE,
)
_DATE = (
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{{4}}"
    rf"|{_MONTH} \d\d?,? \d{{4}}|\d\d?[- ]{_MONTH},?[- ]\d{{4}}"
)
_STAMP = re.compile(
    rf"\b(?:(?:(?:utc|gmt)(?: ?[-+]\d\d?(?::?\d\d)?)? )?(?:{_DATE}),?[ t](?:at )?{_CLOCK}"
    rf"|{_MONTH} \d\d? {_CLOCK}(?: {_ZONE})? \d{{4}})(?: ?\(?{_ZONE}\b)?",
    re.IGNORECASE,
)
# A zone that stands apart from the time: on a line of its own, or in the time's label.
_ZONE_APART = re.compile(
    rf"time ?zone\W+({_ZONE})\b|\b(?:date|time)\w* ?[(\[]?(utc|gmt)\b|\b(utc|gmt) (?:date|time)",
    re.IGNORECASE,
)
# Comments that date something other than the measurement.
_NOT_THE_TEST = re.compile(r"\bcal|\bgps\b|\bbuilt\b|\bdue\b|firmware", re.IGNORECASE)


class UnclearTimeError(InputError):
    """A time that can be read in more than one way, like 3/4/2026."""


class UnknownZoneError(UnclearTimeError):
    """A time names its zone by an abbreviation that does not give the offset."""


def parse_time(text: str, zone: tzinfo | None = None) -> datetime:
    """Return a time in UTC. One with no offset is in `zone`, or else in this computer's zone."""
    try:
        rest, stated = _split_zone(" ".join(text.split()))
        # Rohde & Schwarz puts UTC first, and then the American order whatever the country.
        moments = _read(rest, month_first=bool(re.fullmatch(r"UTC \d+/.* [AP]M", text)))
        readings = [_in_utc(moment, stated, zone) for moment in moments]
    except (ValueError, OverflowError, OSError, Warning) as error:
        raise InputError(
            f"'{text[:40]}' is not a date and time. Write it like 2026-03-04 14:30."
        ) from error
    if len(readings) > 1:
        raise UnclearTimeError(
            f"'{text[:40]}' can be read as more than one date. Write it like 2026-03-04 14:30."
        )
    return readings[0]


def _in_utc(moment: datetime, stated: str | None, zone: tzinfo | None) -> datetime:
    if moment.year < EARLIEST_YEAR:
        raise ValueError(moment)
    if stated:
        zone = _zone(stated, moment, zone)
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)


def with_zone(text: str, zone: str) -> str:
    """Return a time with a zone that was stated apart from it, unless it has its own."""
    return text if _split_zone(text)[1] else f"{text} {zone}".rstrip()


def _split_zone(text: str) -> tuple[str, str | None]:
    """dateutil would read GMT+1 as an hour behind, as POSIX does and no instrument."""
    if ":" not in text or not (found := _ZONE_IN_TIME.search(text)):
        return text, None
    return (text[: found.start()] + text[found.end() :]).strip(), found[1] or found[2]


def _zone(name: str, moment: datetime, own: tzinfo | None) -> tzinfo | None:
    if "/" in name:
        with suppress(ZoneInfoNotFoundError, ValueError):
            return ZoneInfo(name)
    written, name = name, name.upper()
    if name.endswith(" TIME"):
        # Windows names a zone by a city or a region, and then "Standard Time" all year.
        if str(own).rpartition("/")[2].replace("_", " ").upper() in name:
            return own
        name = "".join(word[0] for word in name.split())
    if offset := re.search(r"([-+])(\d\d?):?(\d\d)?$", name):
        shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(shift if offset[1] == "+" else -shift)
    if name in ("UTC", "GMT", "Z", *_HOURS):
        return timezone(timedelta(hours=_HOURS.get(name, 0)))
    if name == (moment.replace(tzinfo=own) if own else moment.astimezone()).tzname():
        return own
    raise UnknownZoneError(
        f"the time zone {written} is unknown or has several meanings. Set the recipe's `timezone` "
        "to that zone, or write the time like 2026-03-04 14:30+08:00."
    )


def _read(text: str, month_first: bool) -> set[datetime]:
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):
        # A spreadsheet's count of days, from a cell that has lost its format.
        seconds = round(float(text.replace(",", ".")) * 86400)
        return {datetime.fromisoformat("1899-12-30") + timedelta(seconds=seconds)}
    try:
        return {datetime.fromisoformat(text)}
    except ValueError:
        from dateutil import parser

    # Dates with points have the day first, and those that start with the year have it last.
    if month_first or re.match(r"\d{4}", text):
        orders = [False]
    else:
        orders = [True] if re.match(r"\d\d?\.\d\d?\.", text) else [False, True]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        # Two defaults show up a date with a part missing, which the parser would fill in.
        return {
            parser.parse(text, dayfirst=day_first, default=default)
            for day_first in orders
            for default in map(datetime.fromisoformat, ("2000-01-01", "2004-03-02"))
        }


def time_in_comments(comments: Iterable[str], zone: tzinfo | None = None) -> datetime | None:
    """Return the time in a file's header, if it states exactly one.

    Raise `UnclearTimeError` if that can be read in more than one way.
    """
    lines = (" ".join(line[:300].split()) for line in comments if not _NOT_THE_TEST.search(line))
    # A scope has its date and its time on two lines, and hundredths after a third colon.
    text = re.sub(r"(?i)(date: .*)\ntime:", r"\1", "\n".join(lines))
    stamps = set(_STAMP.findall(re.sub(r"(\d:\d\d:\d\d):\d\d\b", r"\1", text)))
    apart = "".join(found.groups("")) if (found := _ZONE_APART.search(text)) else ""
    try:
        times = {parse_time(with_zone(stamp, apart), zone) for stamp in stamps}
    except UnclearTimeError:
        raise
    except InputError:
        return None
    return times.pop() if len(times) == 1 else None
