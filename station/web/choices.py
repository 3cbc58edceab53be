"""Filters whose values live in the URL, so that a link shows another reader the same thing.

Streamlit's own binding drops a value that is the default, and "the newest lot" is another lot
tomorrow. It also replaces a value that it does not know, where this says so.
"""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import streamlit as st

from station.errors import InputError
from station.operations.browsing import LotName, Records, Series
from station.quality.records import series_title

T = TypeVar("T")
WINDOWS: dict[str, int | None] = {"20": 20, "50": 50, "200": 200, "all": None}
_OF_A_PRODUCT = ("lot", "serial", "structure", "test", "figure", "from", "to", "kind")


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


def choose_lot(records: Records, product: str) -> LotName:
    lots = {lot.name: lot for lot in reversed(records.lots_of(product))}
    clears = ("serial", "structure", "test", "figure")
    return lots[choose("Lot", "lot", named(list(lots)), clears=clears)]


def choose_window(default: str) -> int | None:
    labels = {key: f"Last {count} lots" if count else "All lots" for key, count in WINDOWS.items()}
    return WINDOWS[choose("Period", "lots", labels, default)]


def series_key(series: Series) -> str:
    at = f"@{series.frequency_hz / 1e9:.12g}GHz" if series.frequency_hz else ""
    return f"{series.structure}:{series.metric}{at}"


def choose_series(limited: Mapping[Series, bool], default: Series | None = None) -> Series:
    """Offer the metrics that have a limit first."""
    keyed = {series_key(s): s for s in sorted(limited, key=lambda series: not limited[series])}
    titles = {key: series_title(s) + " (no limit)" * (not limited[s]) for key, s in keyed.items()}
    return keyed[
        choose("Structure and figure", "figure", titles, series_key(default) if default else None)
    ]
