"""Filters whose values live in the URL, so that a link shows another reader the same thing.

Streamlit's own binding drops a value that is the default, and "the newest lot" is another lot
tomorrow. It also replaces a value that it does not know, where this says so.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import TypeVar

import streamlit as st

from station.errors import InputError
from station.operations.browsing import LotName, Period, Records, Series
from station.quality.periods import MOST_CHARTED_LOTS
from station.quality.records import series_title
from station.web import clock, frame
from station.web.text import small

T = TypeVar("T")
NO_LOTS = "No production lot started in this period. Choose a longer period."
_PERIODS = {
    "20": "Last 20 lots",
    "50": "Last 50 lots",
    "200": "Last 200 lots",
    "all": "All lots",
    "1 days": "Today",
    "7 days": "Last 7 days",
    "30 days": "Last 30 days",
    "dates": "Choose dates",
}
_OF_A_PERIOD = ("lots", "days", "since", "until")
# A century, which keeps every date within the calendar.
_MOST_DAYS = 36_500
_DEPTHS = [2**power for power in range(8)]
# The choices that lapse when another lot, or another product, is chosen.
OF_A_LOT = ("serial", "structure", "test", "figure")
_OF_A_PRODUCT = ("lot", *OF_A_LOT, "from", "to", "kind", "split", "groups", "pick", "pair")


def _keep_in_url(parameter: str, clears: Sequence[str]) -> None:
    value = st.session_state[f"choice-{parameter}"]
    for name in (parameter, *clears):
        st.query_params.pop(name, None)
    if value is not None:
        st.query_params[parameter] = ",".join(value) if isinstance(value, list) else value


def choose(
    label: str,
    parameter: str,
    options: Mapping[str, str],
    default: str | None = None,
    *,
    clears: Sequence[str] = (),
    unset: str | None = None,
) -> str:
    """Return a key of `options`, which maps what the URL holds to what the list shows.

    With `unset`, the text for no choice, the choice may be left empty, and is then "".
    """
    value = st.query_params.get(parameter) or None
    unknown = value is not None and value not in options
    if value is None and unset is None:
        value = st.query_params[parameter] = default or next(iter(options))
    st.session_state[f"choice-{parameter}"] = None if unknown else value
    st.selectbox(
        label,
        list(options),
        index=0 if unset is None and not unknown else None,
        format_func=lambda key: options[key],
        key=f"choice-{parameter}",
        on_change=_keep_in_url,
        args=(parameter, clears),
        placeholder=unset,
    )
    if unknown:
        raise InputError(f"the link asks for {label.lower()} {value}, which is not in the list.")
    return value or ""


def choose_several(
    label: str, parameter: str, options: Mapping[str, str], default: Sequence[str]
) -> list[str]:
    stated = st.query_params.get(parameter)
    values = [key for key in options if key in (default if stated is None else stated.split(","))]
    st.session_state[f"choice-{parameter}"] = values
    st.multiselect(
        label,
        list(options),
        format_func=lambda key: options[key],
        key=f"choice-{parameter}",
        on_change=_keep_in_url,
        args=(parameter, ()),
    )
    return values


def write_in(label: str, parameter: str, default: str) -> str:
    value = st.query_params.get(parameter, default)
    st.session_state[f"choice-{parameter}"] = value
    st.text_input(label, key=f"choice-{parameter}", on_change=_keep_in_url, args=(parameter, ()))
    return value


def named(names: Sequence[str]) -> dict[str, str]:
    return {name: name for name in names}


def choose_product(records: Records, default: str | None = None, unset: str | None = None) -> str:
    """Where the link names none, stay with the product that this visitor looked at last."""
    if "product" not in st.query_params and (lot := st.query_params.get("lot")):
        default = records.lot(lot).product
    usual = (default, st.session_state.get("last-product"), next(iter(records.lots)))
    default = next(name for name in usual if name in records.lots)
    products = named(sorted(records.lots))
    product = choose("Product", "product", products, default, clears=_OF_A_PRODUCT, unset=unset)
    st.session_state["last-product"] = product
    return product


def _keep_period() -> None:
    chosen = st.session_state["choice-lots"]
    for name in _OF_A_PERIOD:
        st.query_params.pop(name, None)
    if chosen == "dates":
        _write_dates(clock.today() - timedelta(days=29), clock.today())
    elif chosen:
        count, _, days = chosen.partition(" ")
        st.query_params[days or "lots"] = count


def _write_dates(since: date, until: date) -> None:
    st.query_params.update(since=since.isoformat(), until=until.isoformat())


def _keep_dates() -> None:
    # After the first click in the calendar, there is one date.
    if len(days := st.session_state["choice-dates"]) == 2:
        _write_dates(*days)


def _date_in_url(parameter: str) -> date | None:
    stated = st.query_params.get(parameter)
    try:
        return date.fromisoformat(stated) if stated else None
    except ValueError:
        raise InputError(
            f"the link's {parameter}={stated} is not a date like 2026-01-31."
        ) from None


def _choose_dates() -> Period:
    period = Period(since=_date_in_url("since"), until=_date_in_url("until"))
    first = period.since or min(date(2000, 1, 1), period.until or date.max)
    shown = first, period.until or max(first, clock.today())
    if len(st.session_state.get("choice-dates", shown)) != 1:
        st.session_state["choice-dates"] = shown
    # A column for a list is too narrow for two dates.
    frame.top_row().date_input(
        "From and to",
        [],
        min_value=min(first, date(2000, 1, 1)),
        max_value=max(shown[1], clock.today()),
        format="YYYY-MM-DD",
        key="choice-dates",
        on_change=_keep_dates,
        label_visibility="collapsed",
        width=290,
    )
    return period


def choose_period(default: str = "50") -> Period:
    """Offer the last lots (`lots=`), the last days (`days=`) or dates (`since=` and `until=`).

    `default` is a number of lots, "all", or such as "30 days". Give it a column of 200 pixels.
    """
    stated = st.query_params
    if stated.get("since") or stated.get("until"):
        key = "dates"
    else:
        key = f"{stated['days']} days" if stated.get("days") else stated.get("lots") or default
    count, _, days = key.partition(" ")
    options = dict(_PERIODS)
    numbered = count.isascii() and count.isdecimal() and len(count) < 9 and days in ("", "days")
    if numbered and 0 < int(count) <= _MOST_DAYS:
        options.setdefault(key, f"Last {count} {days or 'lots'}")
    st.session_state["choice-lots"] = key if key in options else None
    st.selectbox(
        "Period",
        list(options),
        index=0 if key in options else None,
        format_func=lambda key: options[key],
        key="choice-lots",
        on_change=_keep_period,
    )
    if key not in options:
        raise InputError(f"the link asks for period {key}, which is not in the list.")
    if key == "dates":
        return _choose_dates()
    stated[days or "lots"] = count
    if days:
        return Period(since=clock.today() - timedelta(days=int(count) - 1), until=clock.today())
    return Period(None if key == "all" else int(count))


def period_parameters() -> dict[str, str]:
    """Return the period of this page's URL, for a link that keeps it."""
    return {name: st.query_params[name] for name in _OF_A_PERIOD if name in st.query_params}


def depth() -> int:
    """Return how many times its usual length a list is to be."""
    stated = st.query_params.get("depth", "1")
    return int(stated) if stated in map(str, _DEPTHS) else 1


def offer_more(text: str) -> None:
    small(text)
    if (deeper := 2 * depth()) in _DEPTHS:
        st.button("Show more", on_click=lambda: st.query_params.update(depth=str(deeper)))


def series_key(series: Series) -> str:
    at = f"@{series.frequency_hz / 1e9:.12g}GHz" if series.frequency_hz else ""
    return f"{series.structure}:{series.metric}{at}"


def choose_series(limited: Mapping[Series, bool], default: Series | None = None) -> Series:
    """Offer the metrics that have a limit first."""
    keyed = {series_key(s): s for s in sorted(limited, key=lambda series: not limited[series])}
    titles = {
        key: series_title(replace(s, worst_pair=False)) + " (no limit)" * (not limited[s])
        for key, s in keyed.items()
    }
    usual = series_key(default) if default else None
    return keyed[choose("Structure and metric", "figure", titles, usual)]


def note_if_cut(lots: Sequence[LotName]) -> None:
    if len(lots) == MOST_CHARTED_LOTS:
        st.caption(f"Only the newest {len(lots):,} lots are shown. Choose dates to see older ones.")


def choose_pair(records: Records, lots: Sequence[LotName], series: Series) -> Series:
    """Offer the pairs, if the metric is an assembly's."""
    pairs = records.pairs(lots, series)
    return series.of_pair(
        choose("Pair", "pair", named(pairs), unset="The worst pair") if pairs else ""
    )


def series_parameters(series: Series) -> dict[str, str]:
    """Return what a link needs to lead to a series."""
    return {"figure": series_key(series)} | ({"pair": series.pair} if series.pair else {})
