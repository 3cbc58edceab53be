"""A period's totals, as the Overview and the Yield page both show them."""

from station.names import counted
from station.operations.floor.yields import Yields
from station.reports.verdicts import percent
from station.web.text import Tile

NO_BOARDS = "No board was tested in this period. Choose a longer period."
# A yield below these is coloured. They are common goals at a final test, and decide nothing.
GOOD_PCT, POOR_PCT = 98.0, 90.0


def yield_level(pct: float | None) -> str | None:
    if pct is None:
        return None
    return "pass" if pct >= GOOD_PCT else "marginal" if pct >= POOR_PCT else "fail"


def yield_tiles(found: Yields) -> list[Tile]:
    total, top = found.total, found.causes[:1]
    yields = {"First-pass yield": total.first_pass, "Final yield": total.final}
    return [
        *(
            Tile(
                label,
                percent(one.pct),
                yield_level(one.pct),
                f"{one.good:,} of {counted(one.judged, 'board')}",
            )
            for label, one in yields.items()
        ),
        Tile("Boards tested", total.boards, note=f"on {counted(len(found.days), 'day')}"),
        *(
            Tile("Failed boards", found.failed, "fail", f"Top cause: {cause.cause}")
            for cause in top
        ),
    ]
