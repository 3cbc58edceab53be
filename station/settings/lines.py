"""The line on which each table, key and item of valid TOML starts. `tomllib` does not say."""

import re
import tomllib
from collections import Counter

Place = tuple[str | int, ...]

_TOKEN = re.compile(
    r'''#[^\n]*|"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|'''
    r"""[\[\]{}=,.\n]|[^\s\[\]{}=,.#"']+""",
    re.DOTALL,
)


def lines_of(source: str) -> dict[Place, int]:
    return _Scan(source).lines


class _Scan:
    def __init__(self, source: str) -> None:
        self.lines: dict[Place, int] = {}
        self._tokens = (found[0] for found in _TOKEN.finditer(source + "\n"))
        self._token, self._line = "", 1
        self._next()
        table: Place = ()
        arrays: Counter[Place] = Counter()
        while self._token:
            if self._token == "[":
                self._next()
                if is_array := self._token == "[":
                    self._next()
                *above, name = self._key()
                table = ()
                for step in above:
                    table = (*table, step)
                    table += (arrays[table] - 1,) if arrays[table] else ()
                table = (*table, name)
                if is_array:
                    arrays[table] += 1
                    table += (arrays[table] - 1,)
                self._note(table)
            elif self._token in ("\n", "]"):
                self._next()
            else:
                self._setting(table)

    def _next(self) -> None:
        self._line += self._token.count("\n")
        self._token = next((token for token in self._tokens if token[0] != "#"), "")

    def _note(self, place: Place) -> None:
        for length in range(1, len(place) + 1):
            self.lines.setdefault(place[:length], self._line)

    def _key(self) -> list[str]:
        names = []
        while self._token not in ("=", "]", ""):
            if self._token != ".":
                names.append(next(iter(tomllib.loads(f"{self._token} = 0"))))
            self._next()
        return names

    def _setting(self, table: Place) -> None:
        place = (*table, *self._key())
        self._next()
        self._value(place)

    def _value(self, place: Place) -> None:
        self._note(place)
        if not (closing := {"[": "]", "{": "}"}.get(self._token)):
            while self._token not in (",", "]", "}", "\n", ""):
                self._next()
            return
        self._next()
        count = 0
        while self._token not in (closing, ""):
            if self._token in (",", "\n"):
                self._next()
            elif closing == "}":
                self._setting(place)
            else:
                self._value((*place, count))
                count += 1
        self._next()
