"""The refused files that may be a lot's. Any of them could be a failure."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session

from station.db.models import AuditEntry, Lot, RefusedFile
from station.recipes.clues import names_of
from station.recipes.recipe import Recipe

# A file's name and its folder's, in which even a part of a word may be the lot.
NEAR_LEVELS = 2


@dataclass(frozen=True)
class OpenRefusal:
    id: int
    serial: str | None
    structure: str | None
    reason: str


def _bears(text: str, name: str) -> bool:
    """Whether a name stands in a text, where no letter lengthens a word and no digit a number."""
    before, after = (r"\d" if end.isdigit() else r"[^\W\d_]" for end in (name[0], name[-1]))
    return bool(re.search(rf"(?<!{before}){re.escape(name)}(?!{after})", text, re.IGNORECASE))


def _is_word(text: str, name: str) -> bool:
    return name in text and bool(re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", text))


def _said(file: RefusedFile) -> list[str]:
    stated = [file.facts["flags"], *(cells for _, cells in file.facts["manifest"])]
    return [value for facts in stated for value in facts.values()]


def refusals_in_any_lot(session: Session, product: str, serial: str | None) -> list[OpenRefusal]:
    """Return all of a product's, or those that bear a serial."""
    query = select(RefusedFile).filter_by(product=product, resolution=None)
    return [
        OpenRefusal(file.id, file.serial, file.structure, file.reason)
        for file in session.scalars(query.order_by(RefusedFile.id))
        if serial in (None, file.serial)
        or _is_word("\n".join([file.path, *_said(file)]), str(serial))
    ]


def _is_known(product: str, lot: str, plan: str) -> ColumnElement[bool]:
    tested = exists().where(Lot.product == product, Lot.name == lot)
    entry = (AuditEntry.action == plan, AuditEntry.product == product, AuditEntry.lot == lot)
    return tested | exists().where(*entry)


def open_refusals(
    session: Session, recipe: Recipe, lot: str, serials: Collection[str], plan: str | None
) -> tuple[list[OpenRefusal], int]:
    """Return those of a lot, and how many of the product's name no lot that is known.

    A lot is known by a test, or by an entry with the action `plan`. With None, no other lot is
    known, and only the files that may be of these serials are looked at.
    """
    query = select(RefusedFile).filter_by(product=recipe.name, resolution=None)
    if plan:
        alike = select(Lot.name).filter_by(folded_name=lot.casefold(), product=recipe.name)
        may_be_own = RefusedFile.lot.in_(alike) | (RefusedFile.lot == lot)
        tested = exists().where(Lot.product == recipe.name, Lot.name == RefusedFile.lot)
        query = query.where(may_be_own | ~tested)
    else:
        query = query.where(RefusedFile.serial.in_(serials) | RefusedFile.serial.is_(None))
    found, unplaced = [], 0
    for file in session.scalars(query.order_by(RefusedFile.id)):
        # Release 0.1.0 stored no names, and a corrected recipe may read more of them.
        names = names_of(recipe, file.facts) | file.names
        said = _said(file)
        if (named := names.get("lot", "")).casefold() != lot.casefold():
            # A pattern takes a subfolder such as `retests` for the lot, so look at the whole path.
            stands = _is_word("\n".join([file.path, *said]), lot)
            if stands and named and plan:
                stands = not session.scalar(select(_is_known(recipe.name, named, plan)))
            near = "\n".join([*file.path.split("/")[-NEAR_LEVELS:], *said])
            if not (stands or (not named and _bears(near, lot))):
                unplaced += not named
                continue
        own = "\n".join([file.path.rpartition("/")[2], *said])
        guesses = [serial for serial in serials if _is_word(own, serial)]
        serial = names.get("serial") or (guesses[0] if len(guesses) == 1 else None)
        found.append(OpenRefusal(file.id, serial, names.get("structure"), file.reason))
    return found, unplaced
