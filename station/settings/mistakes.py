"""What is wrong with a recipe or a specification, and on which line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from station.errors import InputError
from station.names import counted
from station.settings.lines import Place, lines_of

MOST_IN_A_MESSAGE = 3
# Pydantic names Python's types, which the writer of a file does not know.
_IN_TOML_WORDS = {
    "missing": "is missing",
    "model_type": "must be one table of settings",
    "tuple_type": "must be a list, in square brackets",
    "string_type": "must be text in quotes",
    "int_from_float": "must be a whole number",
    "too_long": "must have at most {max_length} items",
}


@dataclass(frozen=True)
class Mistake:
    line: int | None
    """None for what the file as a whole lacks."""
    message: str

    def __str__(self) -> str:
        return f"line {self.line}: {self.message}" if self.line else self.message


class SettingsError(InputError):
    def __init__(self, mistakes: Sequence[Mistake] | str) -> None:
        # From another process it comes as its message alone.
        self.mistakes = (Mistake(None, mistakes),) if isinstance(mistakes, str) else tuple(mistakes)
        texts = [*map(str, self.mistakes[:MOST_IN_A_MESSAGE])]
        if more := len(self.mistakes) - len(texts):
            texts.append(f"The file has {counted(more, 'more mistake')}.")
        super().__init__(" ".join(texts))


def mistakes_in(source: str, error: ValidationError) -> list[Mistake]:
    lines = lines_of(source)
    return [Mistake(_line(problem, lines), _explain(problem)) for problem in error.errors()]


def _line(problem: Any, lines: dict[Place, int]) -> int | None:
    """A message about a whole table goes to the setting that it names, if that is there."""
    place: Place = problem["loc"]
    message = problem["msg"].removeprefix("Value error, ")
    names = re.findall(r"^'(.+?)' is not a setting|`(\w+)`|\b(lengths|velocity_factor)\b", message)
    places: list[Place]
    places = [(*place, key, int(n) - 1) for key, n in re.findall(r"`(\w+)\[(\d+)\]`", message)]
    places += [(*place, "".join(name)) for name in names]
    if metric := re.match(r"'.*' is not a (metric)\.", message):
        places.append((*place, metric[1]))
    places += (place[:length] for length in range(len(place), 0, -1))
    if not place and "`files`" in message:
        places += (known for known in lines if known[-1] == "files")
    return next((lines[known] for known in places if known in lines), None)


def _explain(problem: Any) -> str:
    place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in problem["loc"])
    words = _IN_TOML_WORDS.get(problem["type"], "").format(**problem.get("ctx", {}))
    message = words or problem["msg"].removeprefix("Value error, ")
    return f"{place.lstrip('.')}{': ' * bool(place)}{message}" + "." * (message[-1] not in ".?")
