"""Parameters that several routes share."""

from collections.abc import Iterator
from typing import Annotated, Any, get_origin

from fastapi import Depends, Query, Request
from fastapi.dependencies.models import Dependant
from pydantic import AfterValidator, AwareDatetime

from station.errors import InputError
from station.operations.paging.pages import MOST_ROWS, USUAL_ROWS, Paging


async def _paging(
    cursor: Annotated[
        str | None, Query(description="The `next` of the page before. Keep the other parameters.")
    ] = None,
    limit: Annotated[
        int, Query(ge=1, le=MOST_ROWS, description="The largest number of rows.")
    ] = USUAL_ROWS,
) -> Paging:
    return Paging(cursor, limit)


Paged = Annotated[Paging, Depends(_paging)]


def named(description: str, example: str | None = None) -> Any:
    """An empty name is refused, since a caller that has lost one must not be given every lot."""
    examples = [example] if example else None
    return Query(min_length=1, description=description, examples=examples)


Lot = Annotated[str, named("The lot's name.", "L2041")]
# Left empty, it widens nothing: a name that two products have is refused.
LotsProduct = Annotated[
    str | None,
    Query(description="Its product, if two have a lot of this name."),
    AfterValidator(lambda name: name or None),
]
OnlyProduct = Annotated[str | None, named("Only this product.")]
_TIME = "Write it with its offset, like 2026-03-04T14:30:00Z. Encode a + as %2B."
Since = Annotated[AwareDatetime | None, Query(description=f"Only from this time on. {_TIME}")]
Until = Annotated[AwareDatetime | None, Query(description=f"Only before this time. {_TIME}")]


def _parameters(dependant: Dependant) -> Iterator[tuple[str, bool]]:
    """Yield each name in a route's query, and whether it may be repeated."""
    for field in dependant.query_params:
        yield field.alias, get_origin(field.field_info.annotation) in (tuple, list)
    for inner in dependant.dependencies:
        yield from _parameters(inner)


async def _only_known(request: Request) -> None:
    known = dict(_parameters(request.scope["route"].dependant))
    for name in request.query_params:
        if name not in known:
            there = ", ".join(sorted(known)) or "none"
            raise InputError(f"there is no parameter {name[:60]!a} (there are: {there}).")
        if not known[name] and len(request.query_params.getlist(name)) > 1:
            raise InputError(f"{name} is given twice. Ask about one at a time.")


# A mistyped or repeated filter would else be left out, and give other boards' results.
ONLY_KNOWN = Depends(_only_known)
