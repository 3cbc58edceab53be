"""TOML as people type it: a mistake is shown with its line and how to fix it."""

import re
import tomllib
from typing import Any

from station.errors import InputError

_ODD_SPACE = re.compile(r"[\xa0\u2000-\u200b\u202f\u3000\ufeff]")
_STRAIGHT = str.maketrans("“”„‘’«»＂＝，", '""""""""=,')
_SETTING = re.compile(r"(\s*[\w.-]+\s*=\s*)(.*?)\s*(#.*)?")
_BARE_QUANTITY = re.compile(
    r"([=\[,]\s*)([-+]?\d[\d.]*\s*[^\W\d_][\w/]*|\d[\d.]*\s*%)(?=\s*([,\]}]|$))"
)
LONGEST_LINE = 200


class TomlError(InputError):
    line = 1


def parse_toml(source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(source)
    except RecursionError as error:
        raise InputError("is not valid TOML: its brackets are nested too deeply.") from error
    except ValueError as error:
        cause, _, place = str(error).partition(" (at ")
        lines = source.rstrip().split("\n")
        found = re.match(r"line (\d+)", place)
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1].strip(" \t\r")[:LONGEST_LINE]
        fix = _fix(line) or f"{cause}."
        problem = TomlError(f"is not valid TOML: line {number}, `{line}`: {fix}")
        problem.line = number
        raise problem from error


def _fix(line: str) -> str | None:
    """Make the usual repairs in turn, and offer the first result that TOML takes."""
    causes = []
    for cause, repair in (
        ("a no-break or other special space", lambda text: _ODD_SPACE.sub(" ", text).strip()),
        ("curly quotes or full-width signs", lambda text: text.translate(_STRAIGHT)),
        ("backslashes, where folders need /", lambda text: text.replace("\\", "/")),
        ("a decimal comma", lambda text: re.sub(r"(=\s*\d+),(\d+\s*$)", r"\1.\2", text)),
        ("a value without quotes", _quoted),
    ):
        if (repaired := repair(line)) != line:
            causes.append(cause)
            line = repaired
            if _is_valid(line):
                return f"it has {' and '.join(causes)}. Write `{line}`."
    return None


def _quoted(line: str) -> str:
    setting = _SETTING.fullmatch(line)
    if not setting or not setting[2] or _is_valid(line):
        return line
    if setting[2][0] in "[{":
        return _BARE_QUANTITY.sub(r'\1"\2"', setting[1] + setting[2])
    return line if re.search("[\"']", setting[2]) else f'{setting[1]}"{setting[2]}"'


def _is_valid(line: str) -> bool:
    try:
        tomllib.loads(line)
    except ValueError:
        return False
    return True
