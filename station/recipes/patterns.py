"""File patterns such as `{lot}/{serial}_{structure}.s4p`, matched against the end of a path."""

import re
import unicodedata
from collections.abc import Sequence

from station.errors import InputError

FIELDS = ("lot", "serial", "structure", "length", "station", "operator")
# Which file of an assembly's set it is. For any other structure, this names a test condition.
ROLE = "role"
SWEEP_SUFFIX = re.compile(r"\.(s\d+p|ts)", re.IGNORECASE)
# A number, perhaps with `p` for its point as file names often have, and perhaps with a unit.
_LENGTH = r"\d+(?:[.,p]\d+)?(?:[ _]?(?:inch|in|mil|mm|cm|ft|m))?"
_PARTS = re.compile(r"(\{[^{}]*\}|\*+)")
# Each free part multiplies the ways in which a name can be divided.
MOST_FREE_PARTS = 6


def free_parts(pattern: str) -> int:
    """Count the stars, and the names that may be any text."""
    chosen = ("{structure}", "{length}", "{role}")
    return sum(part not in chosen for part in _PARTS.findall(pattern))


class FilePattern:
    """Case is ignored. `*` stands for any text within one name."""

    def __init__(self, text: str, structures: Sequence[str], roles: Sequence[str] = ()) -> None:
        self.text, self.structures, self.roles = text, tuple(structures), tuple(roles)
        path = unicodedata.normalize("NFC", text).replace("\\", "/").removeprefix("./").lstrip("/")
        self._parts = _PARTS.split(path)
        self.fields = {part[1:-1] for part in self._parts[1::2] if part[0] == "{"}
        if unknown := sorted(self.fields - {*FIELDS, ROLE}):
            known = ", ".join(f"{{{field}}}" for field in (*FIELDS, ROLE))
            raise InputError(f"`files` has {{{unknown[0]}}}, but can only have {known} and *.")
        if any(brace in literal for literal in self._parts[::2] for brace in "{}"):
            raise InputError(f"`files` has an unmatched brace: {text}")
        if len(self.structures) > 1 and "structure" not in self.fields:
            raise InputError("there are several structures, so `files` needs {structure}.")
        if free_parts(path) > MOST_FREE_PARTS:
            raise InputError(
                f"`files` has more than {MOST_FREE_PARTS} names and stars. "
                "Use one * for several words."
            )
        self._levels = path.split("/")
        self._depth = path.count("/") + 1
        self._shortest = self._compile(path, "+?")
        # Beside a star a name is as short as it can be. Anywhere else there must be one reading.
        self._rivals = [] if "*" in path else [self._compile(path, "+")]
        if "{structure}{" in path:
            # With nothing between them, only the recipe's order says where L1 or L10 ends in L1007.
            self._rivals.append(self._compile(path, "+?", as_listed=True))

    def _compile(self, text: str, repeat: str, as_listed: bool = False) -> re.Pattern[str]:
        # L14 is tried before L1, so that a star or the next name does not take its last digit.
        structures, roles = (
            sorted(names, key=len, reverse=True) for names in (self.structures, self.roles)
        )
        choices = {
            "structure": "|".join(map(re.escape, self.structures if as_listed else structures)),
            "length": _LENGTH,
            ROLE: "|".join(map(re.escape, roles)),
        }
        pieces, seen = [], set()
        for index, part in enumerate(_PARTS.split(text)):
            field = part[1:-1]
            if index % 2 == 0:
                pieces.append(re.escape(part))
            elif part[0] == "*":
                pieces.append("[^/]*")
            elif field in seen:
                pieces.append(f"(?P={field})")
            else:
                seen.add(field)
                pieces.append(f"(?P<{field}>{choices.get(field, f'[^/]{repeat}')})")
        return re.compile("".join(pieces), re.IGNORECASE)

    @property
    def suffix(self) -> str:
        return "." + self._parts[-1].rpartition(".")[2].lower()

    def _tail(self, posix_path: str) -> str:
        return "/".join(unicodedata.normalize("NFC", posix_path).split("/")[-self._depth :])

    def fits(self, posix_path: str) -> bool:
        return bool(self._shortest.fullmatch(self._tail(posix_path)))

    def without_part(self, posix_path: str) -> str | None:
        """Return what the paths of one test's files have in common: all but the role or length."""
        tail, part = self._tail(posix_path), ROLE if ROLE in self.fields else "length"
        if part not in self.fields or not (found := self._shortest.fullmatch(tail)):
            return None
        head = "/".join(posix_path.split("/")[: -self._depth])
        return f"{head}/{tail[: found.start(part)]}{tail[found.end(part) :]}".casefold()

    def match(self, posix_path: str) -> dict[str, str] | None:
        tail = self._tail(posix_path)
        if not (found := self._shortest.fullmatch(tail)):
            return None
        fields = found.groupdict()
        for other in filter(None, (rival.fullmatch(tail) for rival in self._rivals)):
            if name := next((name for name in fields if fields[name] != other[name]), None):
                raise InputError(
                    f"under the pattern {self.text}, the {name} could be '{fields[name]}' or "
                    f"'{other[name]}'. Rename the file, or list it in a manifest."
                )
        return fields if "structure" in fields else fields | {"structure": self.structures[0]}

    def clues(self, posix_path: str) -> dict[str, str]:
        """Return what a path says, level by level, though it may not fit as a whole."""
        names = self._tail(posix_path).split("/")
        fields: dict[str, str] = {}
        for level, name in zip(reversed(self._levels), reversed(names), strict=False):
            readings = (self._compile(level, repeat).fullmatch(name) for repeat in ("+?", "+"))
            shortest, longest = (found.groupdict() if found else {} for found in readings)
            fields |= {
                f: text for f, text in shortest.items() if "*" in level or text == longest[f]
            }
        return fields
