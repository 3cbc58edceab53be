"""Which board and structure each file belongs to, and which files make one test."""

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from station.db.refusals import INCOMPLETE
from station.errors import InputError, about
from station.formats.tables import Row
from station.formats.times import parse_time
from station.ingest.manifest import Manifest, absolute
from station.names import checked_name, some_of, visible
from station.recipes.patterns import FIELDS, ROLE, SWEEP_SUFFIX
from station.recipes.recipe import Recipe
from station.recipes.structure import Part
from station.units import INCH_M, LENGTH, format_length

# Operators save a picture of the screen, or the instrument's state, under the measurement's name.
_NO_MEASUREMENT = re.compile(r"\.(png|jpe?g|bmp|gif|tiff?|pdf|sta|csa|znx|tmp|part)", re.IGNORECASE)
# A name may round its length, as 70mm for 69.8 mm.
SAME_LENGTH = 0.01
# No coupon has more lengths than this.
MOST_NAMED = 4
WHOLE_RETEST = "A retest needs all of its files again."


@dataclass(frozen=True)
class Refusal:
    files: tuple[Path, ...]
    reason: str


@dataclass(frozen=True, order=True)
class Subject:
    """One structure on one board."""

    lot: str
    serial: str
    structure: str

    def __str__(self) -> str:
        return f"lot {self.lot}, serial {self.serial}, {self.structure}"


@dataclass(frozen=True)
class Identity:
    path: Path
    subject: Subject
    length_m: float | None
    station: str | None
    operator: str | None
    tested_at: datetime | None
    time_source: str
    conditions: dict[str, str]
    tied: bool = False
    """Nothing tells its order against another test of its structure in the batch."""
    role: str | None = None

    @property
    def part(self) -> Part | None:
        return self.role or self.length_m


Group = tuple[Identity, ...]
"""The files of one test, in the order of its structure's `parts`."""


@dataclass
class Batch:
    groups: list[Group] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)
    incomplete: list[Refusal] = field(default_factory=list)
    ignored: int = 0
    """Files in the folders that are no measurements, such as notes and pictures."""


@dataclass(frozen=True)
class Identifier:
    """A manifest's row comes before the flags, and they come before the file's name."""

    recipe: Recipe
    flags: Mapping[str, str] = field(default_factory=dict)
    manifest: Manifest = field(default_factory=Manifest)
    locate: Callable[[Path], Path] = absolute
    """Gives the whole path that a name stands for. Only `batch` and `wants` use the disk."""

    def batch(self, paths: Iterable[Path]) -> Batch:
        batch = Batch()
        files: dict[Path, Path] = {}
        for path in paths:
            found = list(walk(path, batch.refusals)) if os.path.isdir(path) else [path]  # noqa: PTH112
            wanted = [file for file in found if file == path or self.wants(file)]
            batch.ignored += len(found) - len(wanted)
            files |= {absolute(file): file for file in wanted}
        self._add(batch, files.values())
        for row in self.manifest.without_file:
            cause = f"file is {row.cells['file']}" if "file" in row.cells else "names no file"
            batch.refusals.append(Refusal((), f"{self.manifest.path}: {row.place}: {cause}."))
        for path, rows in self.manifest.rows.items():
            if path not in files and not os.path.exists(path):  # noqa: PTH110
                message = f"{self.manifest.path}: {rows[0].place}: {path} does not exist."
                batch.refusals.append(Refusal((path,), message))
        return batch

    def wants(self, path: Path) -> bool:
        """Whether a file found in a folder is a measurement, and so must not be passed over."""
        if self.manifest.path and absolute(path) == absolute(self.manifest.path):
            return False
        return (
            bool(SWEEP_SUFFIX.fullmatch(path.suffix))
            or absolute(path) in self.manifest.rows
            or any(path.suffix.lower() == pattern.suffix for pattern in self.recipe.patterns)
            or (
                may_be_measurement(path)
                and any(p.fits(absolute(path).as_posix()) for p in self.recipe.patterns)
            )
        )

    def _add(self, batch: Batch, files: Iterable[Path]) -> None:
        identities = []
        for path in files:
            try:
                if not os.path.exists(path):  # noqa: PTH110
                    raise InputError(f"{path}: does not exist.")
                identities.append(self.identify(path))
            except InputError as error:
                batch.refusals.append(Refusal((path,), str(error)))
        self.group(batch, identities)

    @property
    def groups_files(self) -> bool:
        """Whether any test has more than one file."""
        return any(structure.parts for structure in self.recipe.structures.values())

    def group(self, batch: Batch, identities: Iterable[Identity]) -> None:
        by_subject: dict[Subject, list[Identity]] = {}
        for identity in identities:
            by_subject.setdefault(identity.subject, []).append(identity)
        for of_subject in by_subject.values():
            self._group(batch, of_subject)

    def identify(self, path: Path) -> Identity:
        """Go by the path alone: the file itself may be on another computer."""
        with about(str(path)):
            return self._identify(path)

    def _identify(self, path: Path) -> Identity:
        rows = self.manifest.rows.get(self.locate(path), [])
        if any(row.cells != rows[0].cells for row in rows):
            raise InputError(
                f"is on {rows[0].place} and {rows[-1].place} of the manifest. Keep one."
            )
        listed = self._listed(rows[0]) if rows else {}
        stated = {**self.flags, **listed}
        if len(self.recipe.structures) == 1:
            stated.setdefault("structure", next(iter(self.recipe.structures)))
        try:
            fields = self._named(path) | stated
        except InputError:
            if not {"lot", "serial"} <= stated.keys():
                raise
            fields = stated
        if missing := [name for name in ("lot", "serial", "structure") if name not in fields]:
            raise InputError(
                f"has no {' or '.join(missing)}. Give it in the recipe's `files`, in a manifest, "
                f"or with --{missing[0]}."
            )
        names = {n: checked_name(fields[n], n) for n in FIELDS if n in fields}
        structure = self._structure(names["structure"])
        tested_at, roles = fields.get("tested_at"), self.recipe.structures[structure].role_names
        role = stated_role(fields.pop(ROLE, None), roles) if roles else None
        return Identity(
            path,
            Subject(names["lot"], names["serial"], structure),
            stated_length_m(fields.get("length"), self.recipe.structures[structure].lengths_m),
            names.get("station"),
            names.get("operator"),
            parse_time(tested_at, self.recipe.timezone) if tested_at else None,
            "manifest" if "tested_at" in listed else "flag",
            {n: visible(v) for n, v in fields.items() if n not in (*FIELDS, "file", "tested_at")},
            role=role,
        )

    def _listed(self, row: Row) -> dict[str, str]:
        """A layer is the structure where the recipe names them by layer, and else a condition."""
        with about(f"{row.place} of the manifest"):
            row.check_cells()
        cells = dict(row.cells)
        if "layer" in cells and "structure" not in cells:
            names = [name.casefold() for name in self.recipe.structures]
            if cells["layer"].casefold() in names:
                cells["structure"] = cells.pop("layer")
            elif all(re.fullmatch(r"l\d+", name) for name in names):
                cells["structure"] = re.sub(r"(?i)^(layer ?)?(?=\d+$)", "L", cells.pop("layer"))
        return cells

    def _named(self, path: Path) -> dict[str, str]:
        for pattern in self.recipe.patterns:
            if (fields := pattern.match(self.locate(path).as_posix())) is not None:
                return fields
        if not self.recipe.patterns:
            return {}
        roles = [role for pattern in self.recipe.patterns for role in pattern.roles]
        raise InputError(
            f"does not fit the pattern {' or '.join(p.text for p in self.recipe.patterns)} "
            f"for the structures {', '.join(self.recipe.structures)}"
            f"{f', with the roles {some_of(roles)}' if roles else ''}. "
            "Rename it, or list it in a manifest."
        )

    def _structure(self, given: str) -> str:
        for name in self.recipe.structures:
            if name.casefold() == given.casefold():
                return name
        raise InputError(
            f"the recipe has no structure {given}, only {', '.join(self.recipe.structures)}."
        )

    def _group(self, batch: Batch, identities: list[Identity]) -> None:
        subject = identities[0].subject
        if not (parts := self.recipe.structures[subject.structure].parts):
            batch.groups += [(identity,) for identity in identities]
            return
        sets: dict[str, list[Identity]] = {"": identities}
        if len({identity.part for identity in identities}) < len(identities):
            # A retest: files belong together if only their part tells their paths apart.
            sets = {}
            for identity in identities:
                sets.setdefault(self._without_part(identity.path), []).append(identity)
        for found in sets.values():
            found.sort(key=lambda identity: parts.index(identity.part))
            paths = tuple(identity.path for identity in found)
            present = [identity.part for identity in found]
            where = f"{names_of_files(paths)}: {subject}"
            if missing := [part for part in parts if part not in present]:
                batch.incomplete.append(Refusal(paths, f"{where} {INCOMPLETE} {_lack(missing)}"))
            elif len(present) > len(parts):
                twice = next(one for one in found if present.count(one.part) > 1)
                what = f"the role {twice.role}" if twice.role else "one length"
                message = f"{where} has two files of {what}. Put each test in its own folder."
                batch.refusals.append(Refusal(paths, message))
            else:
                batch.groups.append(tuple(found))

    def folder_of_test(self, path: Path) -> str:
        """Return the folder that the files of one test share, though each part has its own."""
        where = self.locate(path)
        rests = (pattern.without_part(where.as_posix()) for pattern in self.recipe.patterns)
        return next(filter(None, rests), where.as_posix()).rpartition("/")[0].lstrip("/").casefold()

    def _without_part(self, path: Path) -> str:
        text = self.locate(path).as_posix()
        for pattern in self.recipe.patterns:
            if rest := pattern.without_part(text):
                return rest
        return self.locate(path).parent.as_posix()


def names_of_files(names: Iterable[object]) -> str:
    """Name a test's files at the start of a message. A set can have hundreds."""
    first, *others = map(str, names)
    many = len(others) >= MOST_NAMED
    return f"{first} and {len(others)} more files" if many else ", ".join([first, *others])


def _lack(missing: list[Part]) -> str:
    if lengths := [format_length(part) for part in missing if not isinstance(part, str)]:
        return f"{' and '.join(lengths)} coupon is missing."
    roles = some_of(map(str, missing))
    return f"files of {roles} are missing." if missing[1:] else f"file of {roles} is missing."


def may_be_measurement(path: Path) -> bool:
    return not _NO_MEASUREMENT.fullmatch(path.suffix)


def is_hidden(name: str) -> bool:
    """Whether a name is that of a hidden file or folder, or of an editor's lock file."""
    return name.startswith((".", "~$"))


def walk(folder: Path, refusals: list[Refusal]) -> Iterator[Path]:
    """Yield the files below a folder in order, but for hidden ones."""

    def refuse(error: OSError) -> None:
        path = Path(error.filename)
        refusals.append(Refusal((path,), f"{path}: cannot be listed ({error.strerror})."))

    seen = set()
    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not is_hidden(name))
        yield from (Path(parent, name) for name in sorted(files) if not is_hidden(name))


def stated_role(text: str | None, roles: tuple[str, ...]) -> str:
    """Return the structure's role that a name or a manifest means."""
    for role in roles:
        if text and role.casefold() == text.casefold():
            return role
    if text is None:
        raise InputError(
            f"has no role, such as {roles[0]}. Give it with {{role}} in the recipe's `files`, or "
            "in a manifest's column `role`."
        )
    raise InputError(f"has the role {text}, and the recipe expects {some_of(roles)}.")


def stated_length_m(text: str | None, lengths_m: tuple[float, ...]) -> float | None:
    """Return the structure's length that a name or a manifest means. Its unit may be left out."""
    expected = " or ".join(map(format_length, lengths_m))
    if text is None or not lengths_m:
        if len(lengths_m) > 1:
            raise InputError(f"has no length, which must be {expected}. Give it in a manifest.")
        return lengths_m[0] if lengths_m else None
    plain = re.sub(r"(?<=\d)[,pP](?=\d)", ".", text).replace("_", " ")
    if re.fullmatch(r"\d+\.?\d*", plain):
        readings_m = [float(plain) * unit_m for unit_m in (INCH_M, 1e-3, 1)]
    else:
        readings_m = [LENGTH.parse(plain)]
    for reading_m in readings_m:
        nearest_m = min(lengths_m, key=lambda length_m: abs(length_m - reading_m))
        if math.isclose(nearest_m, reading_m, rel_tol=SAME_LENGTH):
            return nearest_m
    raise InputError(f"has the length {text}, and the recipe expects {expected}.")
