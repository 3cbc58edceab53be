"""The plant's name, logo, time zone and shifts."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal
from xml.etree import ElementTree
from zoneinfo import available_timezones

from station.actor import Role, require
from station.db.blobs import PackedFile, store_file
from station.db.database import Database
from station.errors import InputError
from station.formats.text import RawFile
from station.names import checked_name
from station.operations.browsing import Records, open_records
from station.quality.plant import Logo, Plant, Shift, read_plant, record_plant

__all__ = ["Plant", "Shift"]

# Every released certificate holds a copy. This is ample for a picture 60 mm wide.
MOST_LOGO_BYTES = 512 * 2**10
# How each format starts, and what only a whole file has.
_PICTURES = {
    "image/png": (b"\x89PNG\r\n\x1a\n", b"IEND"),
    "image/jpeg": (b"\xff\xd8\xff", b"\xff\xd9"),
}


def show_plant(db: str | Records) -> Plant:
    with open_records(db) as records, records.database.reading() as session:
        return read_plant(session)


def set_plant(
    db: str,
    name: str | None = None,
    logo: RawFile | Literal[False] | None = None,
    time_zone: str | None = None,
    shifts: Sequence[Shift] | None = None,
) -> Plant:
    """A setting that is None stays as it is. One that is empty or False is taken out."""
    require(Role.ADMIN)
    changes: dict[str, Any] = {}
    if name is not None:
        changes["name"] = checked_name(name, "plant's name") if name else None
    if logo is not None:
        changes["logo"] = _checked_logo(logo) if logo else None
    if time_zone is not None:
        changes["time_zone"] = _checked_zone(time_zone) if time_zone else None
    if shifts is not None:
        changes["shifts"] = _checked_shifts(shifts)
    if not changes:
        raise InputError("there is nothing to set. Give a name, a logo, a time zone or shifts.")
    with Database.open(db, "create") as database, database.writing() as session:
        if logo:
            store_file(session, PackedFile.of(logo))
        plant = replace(read_plant(session), **changes)
        record_plant(session, plant)
    return plant


def _checked_logo(file: RawFile) -> Logo:
    content = file.content
    if len(content) > MOST_LOGO_BYTES:
        raise InputError(
            f"{file.name}: has {len(content) / 2**10:.0f} KiB, and the limit for a logo is "
            f"{MOST_LOGO_BYTES // 2**10} KiB. Use a smaller file."
        )
    for media_type, (start, end) in _PICTURES.items():
        if content.startswith(start) and end in content:
            return Logo(file.sha256, media_type, len(content))
    if _is_svg(content):
        return Logo(file.sha256, "image/svg+xml", len(content))
    raise InputError(f"{file.name}: is not a whole PNG, JPEG or SVG picture. Save the logo as one.")


def _is_svg(content: bytes) -> bool:
    """Without the namespace, a browser would not draw it."""
    try:
        return ElementTree.fromstring(content).tag == "{http://www.w3.org/2000/svg}svg"
    except (ElementTree.ParseError, LookupError, ValueError):
        return False


def _checked_zone(name: str) -> str:
    # "localtime" would be another zone on each computer that reads the database.
    known = {zone.casefold(): zone for zone in available_timezones() - {"localtime"}}
    if not (zone := known.get(name.strip().casefold())):
        raise InputError(f"'{name}' is not a time zone. Use an IANA name, such as Asia/Taipei.")
    return zone


def _checked_shifts(shifts: Sequence[Shift]) -> tuple[Shift, ...]:
    starts: dict[str, str] = {}
    for shift in shifts:
        name = checked_name(shift.name, "shift's name")
        if not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", start := shift.starts_at.strip()):
            raise InputError(f"shift {name} starts at '{start}', which is not a time like 06:00.")
        if name in starts.values():
            raise InputError(f"shift {name} is given twice. Give each shift one start.")
        if (start := start.zfill(5)) in starts:
            raise InputError(f"shifts {starts[start]} and {name} both start at {start}.")
        starts[start] = name
    return tuple(Shift(name, start) for start, name in sorted(starts.items()))
