"""What the bodies of requests share."""

from pydantic import BaseModel, ConfigDict


class Body(BaseModel):
    """A mistyped key is refused, and so is a number for a name: serial 8 is not serial 008."""

    model_config = ConfigDict(extra="forbid", strict=True, use_attribute_docstrings=True)
