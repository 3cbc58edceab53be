"""When a file was measured, where nobody has said."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path

from station.db.models import now
from station.errors import InputError
from station.formats.times import UnknownZoneError, time_in_comments

# More than any two time zones differ by. A header further ahead is from a clock that is wrong,
# and would stay the latest test for ever.
MOST_AHEAD = timedelta(hours=26)


@dataclass(frozen=True, order=True)
class FileTime:
    at: datetime
    source: str
    warnings: tuple[str, ...] = field(default=(), compare=False)


def file_time(
    path: Path,
    comments: Iterable[str],
    zone: tzinfo | None = None,
    modified_at: datetime | None = None,
) -> FileTime:
    """`modified_at` is the file's modification time, where that was read with its bytes."""
    try:
        in_header = time_in_comments(comments, zone)
    except UnknownZoneError as error:
        warning = f"{path}: is dated by its modification time, since in its header {error}"
        return FileTime(modified_at or modification_time(path), "modified", (warning,))
    if in_header and in_header < now() + MOST_AHEAD:
        return FileTime(in_header, "header")
    return FileTime(modified_at or modification_time(path), "modified")


def modification_time(path: Path) -> datetime:
    try:
        return datetime.fromtimestamp(path.stat().st_mtime, UTC)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: its time cannot be read ({error}).") from error
