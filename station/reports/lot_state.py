"""A lot's state in words, as commands, pages and the certificate give it."""

from station.quality.release.status import LotStatus, Quantities


def headline(status: LotStatus) -> str:
    last = status.releases[-1] if status.releases else None
    released = last and f"on {last.at:%Y-%m-%d %H:%M} UTC by {last.by}"
    if status.state == "released":
        return f"RELEASED {released}."
    state = f"HELD, with {len(status.holds)} hold(s)." if status.holds else "READY for release."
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
    withdrawn = f" {counts.withdrawn_tests} test(s) were withdrawn." * bool(counts.withdrawn_tests)
    return f"{counts.tested} tested ({planned}){': ' * bool(parts)}{parts}.{withdrawn}"
