"""A specification: where its numbers come from, its parameters and its limits."""

from functools import lru_cache

from pydantic import ValidationError

from station.errors import InputError
from station.formats.toml_text import parse_toml
from station.settings.mistakes import SettingsError, mistakes_in
from station.settings.model import Name, Settings
from station.specs.limits import SpecLimit
from station.specs.parameters import ComTable, ErlTable, IcnTable, Ohms

# The longest built-in one has 3,000.
MOST_CHARACTERS = 200_000
# The table that holds a metric's parameters.
TABLE_OF = {"icn": "icn", "fom_ild": "icn", "erl": "erl", "com": "com"}


class Specification(Settings):
    name: Name
    title: str = ""
    source: str = ""
    """Where the numbers come from."""
    unconfirmed: tuple[str, ...] = ()
    reference: Ohms = 100.0
    """The differential impedance that its metrics are referred to."""
    icn: IcnTable | None = None
    erl: ErlTable | None = None
    com: ComTable | None = None
    limits: tuple[SpecLimit, ...] = ()

    def check(self) -> None:
        if not (self.icn or self.erl or self.com or self.limits):
            raise InputError("a specification needs [icn], [erl], [com] or [[limits]].")
        limited = [(one.metric, one.at) for one in self.limits]
        for index, (metric, at) in enumerate(limited):
            this = f"`limits[{index + 1}]`"
            if limited.index((metric, at)) < index:
                raise InputError(f"{this} limits {metric} a second time. Combine the two limits.")
            if (table := TABLE_OF.get(metric)) and not getattr(self, table):
                raise InputError(f"{this} is on {metric}, which needs the table [{table}].")


@lru_cache(maxsize=32)
def parse_spec(text: str) -> Specification:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"has over {MOST_CHARACTERS:,} characters, too many for a specification.")
    try:
        return Specification.model_validate(parse_toml(text))
    except ValidationError as error:
        raise SettingsError(mistakes_in(text, error)) from error
