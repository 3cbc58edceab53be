"""What the paths of a folder's files say: their pattern, structures and lengths."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from station.errors import InputError
from station.recipes.patterns import MOST_FREE_PARTS, FilePattern, free_parts
from station.units import LENGTH

_LENGTH = re.compile(r"(\d+(?:[.,p]\d+)?)[ _]?(inch|in|mil|mm|cm|ft|m)", re.IGNORECASE)
_LAYER = re.compile(r"(l|layer|inner|sig)\d{1,2}|top|bot|bottom", re.IGNORECASE)
_BENCH = re.compile(r"(bench|station|vna|tester)[-_ ]?\w+", re.IGNORECASE)
# A pattern is drafted for the usual form of name if at least this share of the files has it.
USUAL_SHARE = 0.6
# More different words than this in one place are serials.
MOST_STRUCTURES = 32


@dataclass(frozen=True)
class Family:
    """Files with one suffix and one form of name."""

    pattern: str
    """It has `{length}` wherever the names seem to hold one."""
    files: Sequence[Path]


def plain_pattern(example: Path) -> str:
    """Return the pattern that takes a file's whole name for its serial."""
    return f"{{lot}}/{{serial}}{example.suffix.lower()}"


def length_in(text: str) -> float | None:
    """Return the length that a part of a name states with its unit, like `69p8mm`."""
    found = _LENGTH.fullmatch(text)
    return LENGTH.parse(re.sub("[,pP]", ".", found[1]) + found[2]) if found else None


def length_in_name(name: str) -> str | None:
    """Return the one length that a file's name has, as a user would type it."""
    words = (_LENGTH.fullmatch(word) for word in re.split(r"[-_ ]", name.rpartition(".")[0]))
    found = [f"{re.sub('[,pP]', '.', word[1])} {word[2].lower()}" for word in words if word]
    return found[0] if len(found) == 1 else None


def find_families(root: Path, files: Iterable[Path]) -> list[Family]:
    """Return one for each suffix, the largest first."""
    by_suffix: dict[str, list[Path]] = {}
    for path in files:
        by_suffix.setdefault(path.suffix.lower(), []).append(path)
    return [_family(root, of) for of in sorted(by_suffix.values(), key=len, reverse=True)]


def _family(root: Path, files: list[Path]) -> Family:
    cut = "[_ ]" if any(re.search("[_ ]", path.stem) for path in files) else "-"
    cut = rf"({cut})(?!(?i:inch|in|mil|mm|cm|ft|m)(?:[-_ ]|$))"
    parts = {path: re.split(cut, path.stem) for path in files}
    [(joints, count)] = Counter(tuple(words[1::2]) for words in parts.values()).most_common(1)
    plain = Family(plain_pattern(files[0]), files)
    if count < USUAL_SHARE * len(files):
        return plain
    files = [path for path in files if tuple(parts[path][1::2]) == joints]
    with_length = [path for path in files if any(map(_LENGTH.fullmatch, parts[path]))]
    files = with_length if len(with_length) >= USUAL_SHARE * len(files) else files
    depth = min(len(path.relative_to(root).parts) for path in files)
    words = list(zip(*(parts[path][::2] for path in files), strict=True))
    above = [[path.parents[up].name for path in files] for up in range(depth)]
    roles, folders = _roles(words, above)
    if set(joints) == {"-"}:
        # As in SN-001, which is what the label says.
        roles = [role if role.startswith("{") else "{serial}" for role in roles]
    stem = roles[0] + "".join(map(str.__add__, joints, roles[1:]))
    # A name of several words is one serial.
    stem = re.sub(r"\{serial\}(.*\{serial\})", _one_serial, stem)
    # Stars on both sides of a name must stay apart, since their number says where it is.
    joined, runs = re.subn(r"\*([-_ ]\*)*", "*", stem)
    stem = joined if runs == 1 else stem
    pattern = "/".join([*reversed(folders), stem + files[0].suffix.lower()])
    return Family(pattern, files) if free_parts(pattern) <= MOST_FREE_PARTS else plain


def _one_serial(found: re.Match[str]) -> str:
    if re.search(r"\{(structure|length|station)\}", found[0]):
        return "{serial}" + found[1].replace("{serial}", "*")
    return "{serial}"


def _is_structure(column: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
    """Layers' names are, and so are a few words that each come with the same serials."""
    if all(map(_LAYER.fullmatch, column)):
        return True
    names = set(column)
    if not 1 < len(names) <= MOST_STRUCTURES or any(re.search(r"\d\d", name) for name in names):
        return False
    boards = set(zip(*others, strict=True))
    return all(name[:1].isalpha() for name in names) and 1 < len(boards) <= len(column) / 1.5


def _roles(
    words: Sequence[Sequence[str]], above: Sequence[Sequence[str]]
) -> tuple[list[str], list[str]]:
    """Name each word of the stem, and the folders from the nearest up. The last is the root."""
    roles = [""] * len(words)
    lengths = [i for i, column in enumerate(words) if all(map(_LENGTH.fullmatch, column))]
    for place in lengths[-1:]:
        roles[place] = "{length}"
    benches = [i for i, column in enumerate(words) if all(map(_BENCH.fullmatch, column))]
    for place in benches[: len(words) > 1]:
        roles[place] = "{station}"
    for place in reversed([i for i, role in enumerate(roles) if not role]):
        rest = [column for i, column in enumerate(words) if i != place and not roles[i]]
        if _is_structure(words[place], [*rest, above[0]]):
            roles[place] = "{structure}"
            break
    folders = []
    if "{structure}" not in roles and len(above) > 1 and all(map(_LAYER.fullmatch, above[0])):
        folders.append("{structure}")
    free = [i for i, role in enumerate(roles) if not role]
    numbered = [i for i in free if all(re.search(r"\d", word) for word in words[i])]
    if len(above) == 1 and len(numbered) == 2 == len(free):
        roles[free[0]], roles[free[1]] = "{lot}", "{serial}"
        return roles, []
    varying = [i for i in free if len(set(words[i])) > 1] or numbered or free
    for place in free:
        literal = words[place][0]
        if len(above) > 1 and words[place] == tuple(above[len(folders)]) and len(varying) > 1:
            roles[place] = "{lot}"
        elif place in varying:
            roles[place] = "{serial}"
        else:
            roles[place] = literal if re.fullmatch(r"[^\W\d]*", literal) else "*"
    if "{serial}" not in roles:
        folders.append("{serial}")
    folders.append("{lot}")
    if len(above) > len(folders) and all(map(_BENCH.fullmatch, above[len(folders)])):
        folders.append("{station}")
    return roles, folders


def fields_in(pattern: FilePattern, path: Path) -> dict[str, str] | None:
    try:
        return pattern.match(path.as_posix())
    except InputError:
        return None


def unmatched(patterns: Sequence[FilePattern], files: Iterable[Path]) -> Iterator[Path]:
    return (path for path in files if not any(fields_in(pattern, path) for pattern in patterns))
