"""A lot's state in words, as commands, pages and the certificate give it."""

from station.names import counted
from station.quality.release.status import LotStatus, Quantities


def headline(status: LotStatus) -> str:
    last = status.releases[-1] if status.releases else None
    released = last and f"on {last.at:%Y-%m-%d %H:%M} UTC by {last.by}"
    if status.state == "released":
        return f"RELEASED {released}."
    holds = counted(len(status.holds), "hold")
    state = f"HELD, with {holds}." if status.holds else "READY for release."
    return state + f" It was released before, {released}, and may have shipped." * bool(last)


def quantities_text(counts: Quantities) -> str:
    planned = "no plan" if counts.planned is None else f"{counts.planned} planned"
    states = (
        (counts.good, "good"),
        (counts.use_as_is, "used as is"),
        (counts.held, "held"),
        (counts.scrapped, "scrapped"),
    )
    parts = ", ".join(f"{count} {state}" for count, state in states if count)
    text = f"{counts.tested} tested ({planned}){': ' * bool(parts)}{parts}."
    if counts.withdrawn_tests:
        text += f" Withdrawn: {counted(counts.withdrawn_tests, 'test')}."
    return text
