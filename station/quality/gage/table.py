"""A study's readings from a table with a row for each."""

import re
import unicodedata

from station.errors import InputError, about
from station.formats.csv_text import without_formula_guard
from station.formats.tables import (
    NUMBER_OF,
    SERIAL_TITLES,
    Row,
    by_spellings,
    cell_number,
    read_table,
)
from station.formats.text import RawFile
from station.names import checked_name, first_few
from station.quality.gage.study import By, Sample
from station.spc.gage import Reading

_TITLES = {
    "part": ("part", f"(part|sample|board|coupon)s?{NUMBER_OF}", SERIAL_TITLES),
    "operator": ("operator", f"(operator|appraiser|inspector)s?{NUMBER_OF}"),
    "bench": ("bench", f"(bench|station){NUMBER_OF}"),
    "trial": ("trial", f"(trial|repeat|replicate|repetition|run)s?{NUMBER_OF}"),
    "value": ("value", r"values?(_.+)?", r"(measurement|reading|result|measured)s?(_.+)?"),
}
# Its square must still be a number.
LARGEST_VALUE = 1e100


def _narrow(text: str) -> str:
    """An East Asian keyboard types full-width digits."""
    return re.sub("[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)


def read_sample(file: RawFile, by: By | None = None) -> Sample:
    """The columns are `part`, `operator` or `bench`, `value`, and perhaps `trial`."""
    table = read_table(file, ["part", "value"], by_spellings(_TITLES))
    by = by or (
        "bench" if "operator" not in table.columns and "bench" in table.columns else "operator"
    )
    readings, empty = [], []
    spellings: dict[tuple[str, str], str] = {}
    seen: dict[tuple[str, ...], Row] = {}

    def name(row: Row, column: str) -> str:
        if column not in row.cells:
            raise InputError(f"has no {column}. Fill it in on every row, or delete the row.")
        text = checked_name(without_formula_guard(row.cells[column]), column)
        # A spreadsheet writes part 1 as 1.0 too.
        folded = re.sub(r"^(\d+)[.,]0$", r"\1", " ".join(text.casefold().split()))
        return spellings.setdefault((column, folded), text)

    with about(file.name):
        if by not in table.columns:
            raise InputError(f"has no column {by}. Add it, even if there is only one {by}.")
        for row in table.rows:
            with about(row.place):
                row.check_cells()
                part, operator = name(row, "part"), name(row, by)
                if "value" not in row.cells:
                    empty.append(row.place)
                    continue
                if "trial" in row.cells:
                    who = (row.cells.get(c, "") for c in ("operator", "bench") if c != by)
                    key = (part, operator, *who, name(row, "trial"))
                    if (first := seen.setdefault(key, row)) is not row:
                        raise InputError(
                            f"trial {key[-1]} of part {part} by {operator} is on {first.place} "
                            "too. Correct or delete one."
                        )
                if abs(value := cell_number(_narrow(row.cells["value"]), "value")) > LARGEST_VALUE:
                    raise InputError(f"value is {row.cells['value']}, which is not a measurement.")
                readings.append(Reading(part, operator, value))
        if not readings:
            raise InputError("has no value under its header row.")
    warnings = list(table.warnings)
    if empty:
        warnings.append(
            f"{file.name}: no value on {first_few(empty)}. Fill in any that was measured."
        )
    return Sample(file.name, by, readings, warnings=warnings)
