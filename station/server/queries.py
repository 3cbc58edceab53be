"""Parameters that several routes share."""

from typing import Annotated

from fastapi import Depends, Query

from station.operations.paging.pages import MOST_ROWS, USUAL_ROWS, Paging


async def _paging(
    cursor: Annotated[
        str | None, Query(description="The `next` of the page before. Keep the other parameters.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=MOST_ROWS, description="The most rows.")] = USUAL_ROWS,
) -> Paging:
    return Paging(cursor, limit)


Paged = Annotated[Paging, Depends(_paging)]
