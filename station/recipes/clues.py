"""Whose a file is, as far as that is known of one that was refused."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from station.errors import InputError
from station.names import checked_name
from station.recipes.recipe import Recipe

NAMES = ("lot", "serial", "structure")
# In the facts of a file that a scan has left in doubt: the `reason`, and the `lot` on the bench.
DOUBT = "doubt"


def names_of(recipe: Recipe, facts: Mapping[str, Any]) -> dict[str, str]:
    """Return the lot, serial and structure, where its manifest's row, flags or path give them."""
    if DOUBT in facts:
        return {"lot": facts[DOUBT]["lot"]} if facts[DOUBT]["lot"] else {}
    fields = recipe.clues(facts["path"])
    for stated in (facts["flags"], *(cells for _, cells in facts["manifest"])):
        fields = fields | stated
    names = {}
    for name in fields.keys() & NAMES:
        with suppress(InputError):
            names[name] = checked_name(fields[name], name)
    return names
