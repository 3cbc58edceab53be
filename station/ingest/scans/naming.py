"""What a file's name says on a bench that scans. An analyser's own name says nothing."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from sqlalchemy import select
from sqlalchemy.orm import Session

from station.db.models import Board, Lot, Scan
from station.errors import InputError
from station.ingest.identify import stated_length_m
from station.recipes.patterns import ROLE
from station.recipes.recipe import Recipe
from station.recipes.structure import Part

Step = tuple[str, Part | None]
"""What one file is of: a structure, and its length or role if it has several files."""


def steps_of(recipe: Recipe, structure: str) -> list[Step]:
    return [(structure, part) for part in recipe.structures[structure].parts or [None]]


def _plain(serial: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", serial.casefold())


def _shape(serial: str) -> str:
    return re.sub(r"\d+", "0", serial.casefold())


@dataclass(frozen=True)
class Name:
    recipe: Recipe
    path: str

    @cached_property
    def _clues(self) -> dict[str, str]:
        return self.recipe.clues(self.path)

    @property
    def serial(self) -> str | None:
        return self._clues.get("serial")

    def has_serial_of(self, scan: Scan) -> bool:
        return self.serial is not None and _plain(self.serial) == _plain(scan.serial)

    def has_lot_of(self, scan: Scan) -> bool:
        return self._clues.get("lot", scan.lot).casefold() == scan.lot.casefold()

    def has_a_serial(self, session: Session, scan: Scan) -> bool:
        """A pattern takes `Trace1` for a serial too. A real one is like a scan's, or known."""
        if self.serial is None:
            return False
        lots = Lot.name.in_([scan.lot, self._clues.get("lot", scan.lot)])
        known = select(Board.id).join(Lot).where(Lot.product == self.recipe.name, lots)
        return _shape(self.serial) == _shape(scan.serial) or bool(
            session.scalar(known.where(Board.serial == self.serial).limit(1))
        )

    def other_board(self, session: Session, scan: Scan) -> str | None:
        """Return the board that it clearly names, if that is not the scanned one."""
        if not self.has_serial_of(scan):
            return f"serial {self.serial}" if self.has_a_serial(session, scan) else None
        if self.has_lot_of(scan):
            return None
        lot = self._clues["lot"]
        known = session.scalar(select(Lot.id).filter_by(product=self.recipe.name, name=lot))
        return f"lot {lot}" if known or _shape(lot) == _shape(scan.lot) else None

    @property
    def steps(self) -> list[Step] | None:
        """Those that it may be of, or None if it does not say."""
        words = self._clues.get("structure") or self.path.rpartition("/")[2].rpartition(".")[0]
        structures = [
            name for name in self.recipe.structures if name.casefold() == words.casefold()
        ]
        structures = structures or [
            name
            for name in self.recipe.structures
            if re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", words, re.IGNORECASE)
        ]
        if not structures and not self._clues.keys() & {"length", ROLE}:
            return None
        names = structures or self.recipe.structures
        return [step for name in names for step in steps_of(self.recipe, name) if self._fits(step)]

    def _fits(self, step: Step) -> bool:
        structure, part = step
        if isinstance(part, str):
            return self._clues.get(ROLE, part).casefold() == part.casefold()
        if part is None or "length" not in self._clues:
            return True
        with suppress(InputError):
            lengths_m = self.recipe.structures[structure].lengths_m
            return stated_length_m(self._clues["length"], lengths_m) == part
        return False
