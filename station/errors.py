"""The product's exceptions. A message names the cause and what to do about it."""

from collections.abc import Iterator
from contextlib import contextmanager


class StationError(Exception):
    """Base of every error that station raises on purpose."""


class InputError(StationError):
    """A file, recipe or request cannot be used as given."""


class NotFoundError(InputError):
    """What was asked for does not exist."""


class ForbiddenError(StationError):
    """Whoever asks has too low a role."""


class MeasurementError(StationError):
    """The file is readable, but the measurement in it is bad: measure again."""


class DeliveryError(StationError):
    """A webhook's receiver or the mail server did not take a message."""


class ArchiveError(StationError):
    """The archive of raw files cannot be reached or written, or lacks what it should hold."""


class DatabaseError(StationError):
    """The database is missing, unreachable or of another version."""


class UnavailableError(DatabaseError):
    """The database is unreachable, busy or full. The same request may succeed later."""


def cannot_write(place: object, error: OSError) -> InputError:
    return InputError(f"{place}: cannot be written ({error.strerror}).")


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Start the message of any error raised inside with the file or row that it concerns."""
    try:
        yield
    except DatabaseError:
        raise
    except StationError as error:
        error.args = (f"{subject}: {error.args[0]}", *error.args[1:])
        raise
