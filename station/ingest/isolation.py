"""Keeping one test's trouble from stopping a batch."""

from station.errors import DatabaseError, StationError, UnavailableError


def cause_of(error: Exception, names: str) -> str:
    """Say why one test cannot be taken. Only an outage may stop a batch, so that is raised."""
    if isinstance(error, UnavailableError):
        raise error
    if isinstance(error, DatabaseError):
        return f"{names}: {error}"
    if isinstance(error, StationError):
        return str(error)
    return f"{names}: met a bug in station ({error!r}). Please report it."
