"""Drafting a recipe from a folder. It needs no database."""

from dataclasses import dataclass
from pathlib import Path

from station.drafting.names import find_families, unmatched
from station.drafting.sets import find_set
from station.drafting.survey import is_measurement, survey, survey_set
from station.drafting.text import recipe_text
from station.errors import InputError, cannot_write
from station.ingest.identify import Refusal, walk
from station.ingest.manifest import absolute
from station.names import checked_name, counted, first_few
from station.operations.engineering.recipes import Mistake, find_mistakes
from station.recipes.patterns import FilePattern


@dataclass(frozen=True)
class Draft:
    name: str
    source: str
    files: int
    unmatched: tuple[Path, ...]
    """The measurements that fit none of its patterns."""
    needs: tuple[Mistake, ...]
    """What must be filled in before it can be added."""
    warnings: tuple[str, ...]


def draft_recipe(folder: Path, name: str | None = None, output: Path | None = None) -> Draft:
    """Write it to `output` too, which must not exist yet."""
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder.")
    root = absolute(folder)
    name = checked_name(root.name if name is None else name, "recipe's name")
    unlisted: list[Refusal] = []
    files = list(filter(is_measurement, walk(root, unlisted)))
    of_set = find_set(root, files)
    structures = [survey_set(of_set)] if of_set else survey(find_families(root, files))
    if not structures:
        raise InputError(f"{folder}: has no sweep or waveform that can be read.")
    by_pattern: dict[str, list[str]] = {}
    for structure in structures:
        by_pattern.setdefault(structure.pattern, []).append(structure.name)
    roles = of_set.role_names if of_set else ()
    patterns = [FilePattern(text, names, roles) for text, names in by_pattern.items()]
    others = tuple(path.relative_to(root) for path in unmatched(patterns, files))
    source = recipe_text(name, structures, patterns, len(files))
    warnings = [refusal.reason for refusal in unlisted]
    if others:
        named = first_few(list(map(str, others)))
        warnings.append(
            f"The draft has no pattern for {counted(len(others), 'file')}: {named}. "
            "Rename such files, or move them to a folder of their own and draft that."
        )
    if output:
        try:
            with output.open("x", encoding="utf-8") as stream:
                stream.write(source)
        except OSError as error:
            raise cannot_write(output, error) from error
    return Draft(name, source, len(files), others, tuple(find_mistakes(source)), tuple(warnings))
