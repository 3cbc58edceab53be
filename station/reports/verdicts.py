"""How verdicts and metrics are written. Each verdict has a symbol, so colour is never alone."""

from station.reports.curves import GREEN, GREY, ORANGE, PURPLE

# The red of the charts is too near the orange of "marginal" for a box seen from a distance.
CRIMSON = "#e0243c"
COLOURS = {"pass": GREEN, "marginal": ORANGE, "fail": CRIMSON, "error": PURPLE, "unjudged": GREY}
SYMBOLS = {"pass": "✓", "marginal": "▲", "fail": "✕", "error": "↻", "unjudged": "○"}
NOTHING = "–"


def marked(verdict: str) -> str:
    return f"{SYMBOLS[verdict]} {verdict}"


def value_text(value: float | None, form: str = ".4g", unit: str = "") -> str:
    return NOTHING if value is None else f"{value:{form}} {unit}".rstrip()


def shown_pct(value: float | None) -> float | None:
    """Never let a yield with a failure in it round up to 100.0 %."""
    return value if value is None or value == 100 else min(value, 99.9)


def percent(value: float | None) -> str:
    return value_text(shown_pct(value), ".1f", "%")


def limits_text(lower: float | None, upper: float | None) -> str:
    if lower is not None and upper is not None:
        return f"{lower:g} to {upper:g}"
    if lower is None and upper is None:
        return "none"
    return f"≤ {upper:g}" if lower is None else f"≥ {lower:g}"
