"""Keeping a retest behind its failure, though new files go before those from before the start."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from station.errors import InputError
from station.ingest.identify import Identifier, Subject
from station.watching.inbox import Inbox


class Backlog:
    """Until the recipe is known, files of one name are taken to be of one board."""

    def __init__(self, inbox: Inbox, identifier: Identifier | None) -> None:
        self._inbox, self._identifier = inbox, identifier
        self._paths: dict[Subject | str, list[Path]] = defaultdict(list)

    def note(self, changes: Iterable[Path], old: bool) -> None:
        """A new file takes the old ones of its board and structure to the front with it."""
        for path in filter(self._inbox.__contains__, changes):
            if old:
                self._paths[self._subject(path)].append(path)
            elif self._paths:
                for earlier in self._paths.pop(self._subject(path), ()):
                    self._inbox.hurry(earlier)

    def _subject(self, path: Path) -> Subject | str:
        if self._identifier:
            with suppress(InputError):
                return self._identifier.identify(path).subject
        return path.name
