"""An operation's result as a route's answer, and its dataclass as the schema in OpenAPI."""

import ast
import inspect
import json
import textwrap
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields, is_dataclass
from functools import cache, wraps
from itertools import pairwise
from pathlib import PurePath
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from fastapi.responses import JSONResponse
from pydantic import Field, create_model

from station.operations.results import ASIDE, plain


class Answer(JSONResponse):
    """The same JSON as a command prints."""

    def render(self, content: Any) -> bytes:
        return json.dumps(plain(content), separators=(",", ":")).encode()


def answers(route: Callable[..., Any]) -> Callable[..., Any]:
    """Put this under `@router.get`. The route returns a result, whose type gives the schema."""

    def answer(**arguments: Any) -> Answer:
        return Answer(route(**arguments))

    async def answer_later(**arguments: Any) -> Answer:
        return Answer(await route(**arguments))

    signature = inspect.signature(route, eval_str=True)
    wrapper: Any = wraps(route)(answer_later if inspect.iscoroutinefunction(route) else answer)
    wrapper.__signature__ = signature.replace(
        return_annotation=schema_of(signature.return_annotation)
    )
    return wrapper  # type: ignore[no-any-return]


def schema_of(kind: Any, given: Mapping[Any, Any] | None = None) -> Any:
    """Return the type of what `plain` makes of this type. `given` fills in type variables."""
    origin, arguments = get_origin(kind), get_args(kind)
    if given and kind in given:
        return schema_of(given[kind])
    if is_dataclass(origin or kind):
        return _model(origin or kind, arguments)
    if kind is float:
        # What is not finite is null.
        return float | None
    if isinstance(kind, type) and issubclass(kind, PurePath):
        return str
    if origin in (None, Literal):
        return kind
    parts: Any = tuple(schema_of(part, given) for part in arguments if part is not ...)
    if origin in (Union, UnionType):
        return Union[parts]  # noqa: UP007
    if origin is tuple and ... not in arguments:
        return tuple[parts]
    if issubclass(origin, Mapping):
        return dict[parts]  # type: ignore[misc]
    if issubclass(origin, Collection):
        return list[parts]
    raise TypeError(f"{kind} has no schema")


@cache
def _model(kind: Any, arguments: tuple[Any, ...]) -> Any:
    given = dict(zip(getattr(kind, "__parameters__", ()), arguments, strict=True))
    notes = {name: text for base in kind.__mro__[::-1] for name, text in _notes(base).items()}
    shown = [field for field in fields(kind) if field.metadata != ASIDE]
    # The type of a field that is left out may be imported only for the type checker.
    hints = {field.name: field.type for field in shown}
    hints = get_type_hints(type("", (), {"__annotations__": hints, "__module__": kind.__module__}))
    members: dict[str, Any] = {
        name: (schema_of(hint, given), Field(description=notes.get(name)))
        for name, hint in hints.items()
    }
    name = "".join(part.__name__ for part in (*arguments, kind))
    return create_model(name, __doc__=_notes(kind).get(""), __module__=kind.__module__, **members)


@cache
def _notes(kind: type) -> dict[str, str]:
    """Return the docstring under each field of a dataclass, and the class's own under no name."""
    if not is_dataclass(kind):
        return {}
    tree: Any = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0]
    notes = {"": ast.get_docstring(tree) or ""}
    for before, statement in pairwise(tree.body):
        match before, statement:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                notes[name] = inspect.cleandoc(text)
    return notes
