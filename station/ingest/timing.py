"""When a file was measured, where nobody has said."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING

from station.db.models import now
from station.errors import InputError
from station.formats.times import UnclearTimeError, UnknownZoneError, time_in_comments
from station.ingest.identify import Group

if TYPE_CHECKING:
    from station.judging.evaluate import Source

# More than any two time zones differ by. A header further ahead is from a clock that is wrong,
# and would stay the latest test for ever.
MOST_AHEAD = timedelta(hours=26)
# How far a file server's clock may be ahead of this one before its dates are not believed.
CLOCK_SLACK = timedelta(minutes=5)
# The `time_source` of an upload that had no time anywhere, and is dated by its arrival.
ON_UPLOAD = "upload"


@dataclass(frozen=True, order=True)
class FileTime:
    at: datetime
    source: str
    warnings: tuple[str, ...] = field(default=(), compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)


def file_time(
    path: Path,
    comments: Iterable[str],
    zone: tzinfo | None = None,
    modified_at: datetime | None = None,
) -> FileTime:
    """`modified_at` is the file's modification time, where that was read with its bytes."""
    try:
        in_header = time_in_comments(comments, zone)
    except UnclearTimeError as error:
        saved_at = modified_at or modification_time(path)
        said = (f"{path}: is dated by its modification time, since in its header {error}",)
        # A zone can be set in the recipe. The form of a date is often fixed by the analyser.
        if isinstance(error, UnknownZoneError):
            return FileTime(saved_at, "modified", warnings=said)
        return FileTime(saved_at, "modified", notes=said)
    if in_header and in_header < now() + MOST_AHEAD:
        return FileTime(in_header, "header")
    return FileTime(modified_at or modification_time(path), "modified")


def time_of_test(
    group: Group, sources: "Sequence[Source]", saved: Sequence[datetime], zone: tzinfo | None
) -> FileTime:
    """Return that of its last file. `saved` has their modification times."""
    return max(
        FileTime(identity.tested_at, identity.time_source)
        if identity.tested_at
        else file_time(identity.path, source.content.comments, zone, modified_at)
        for identity, source, modified_at in zip(group, sources, saved, strict=True)
    )


def modification_time(path: Path) -> datetime:
    try:
        return datetime.fromtimestamp(path.stat().st_mtime, UTC)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: its time cannot be read ({error}).") from error
