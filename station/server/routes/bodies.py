"""What the bodies of requests share."""

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic_core import PydanticCustomError


class Body(BaseModel):
    """A mistyped key is refused, and so is a number for a name: serial 8 is not serial 008."""

    model_config = ConfigDict(extra="forbid", strict=True, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _sent_as_json(cls, body: object) -> object:
        if isinstance(body, bytes):
            raise PydanticCustomError("json", "send it with `Content-Type: application/json`")
        return body
