"""What the tables of a settings file share: values with units, and messages for mistakes."""

import difflib
from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    model_validator,
)

from station.errors import InputError
from station.names import checked_name
from station.units import FREQUENCY, LENGTH, NUMBER, PERCENT, Dimension


def text_of(parse: Callable[[str], Any]) -> BeforeValidator:
    """Parse a value from its text, whether TOML gave it as a string or as a number."""

    def validate(value: object) -> Any:
        try:
            if isinstance(value, bool) or not isinstance(value, str | int | float):
                raise ValueError("must be a single number or text in quotes")
            return parse(str(value))
        except InputError as error:
            raise ValueError(str(error)) from error

    return BeforeValidator(validate)


def ranged(dimension: Dimension, least: str, most: str) -> BeforeValidator:
    """Parse a quantity that must lie between two, which are written as a user would."""

    def parse(text: str) -> float:
        if not dimension.parse(least) <= (value := dimension.parse(text)) <= dimension.parse(most):
            raise InputError(f"'{text}' must be from {least} to {most}.")
        return value

    return text_of(parse)


Name = Annotated[str, text_of(lambda text: checked_name(text, "name"))]
Number = Annotated[float, text_of(NUMBER.parse)]
Length = Annotated[float, text_of(LENGTH.parse_positive)]
LengthOrZero = Annotated[float, text_of(LENGTH.parse_not_negative)]
Frequency = Annotated[float, text_of(FREQUENCY.parse_positive)]
Percent = Annotated[float, text_of(PERCENT.parse_not_negative)]
Word = Annotated[str, text_of(str.lower)]
Bound = Annotated[str, text_of(str)]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)

    def check(self) -> None:
        """Raise `InputError` for settings that do not go together."""

    @model_validator(mode="after")
    def _checked(self) -> Self:
        try:
            self.check()
        except InputError as error:
            raise ValueError(str(error)) from error
        return self

    @model_validator(mode="before")
    @classmethod
    def _no_unknown_settings(cls, given: Any) -> Any:
        for name in given if isinstance(given, dict) else ():
            if name not in cls.model_fields:
                raise ValueError(
                    f"'{name}' is not a setting.{suggestion(name, list(cls.model_fields))}"
                )
        return given


def suggestion(word: str, known: list[str]) -> str:
    close = difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.7)
    return f" Did you mean '{close[0]}'?" if close else f" Choose from: {', '.join(known)}."
