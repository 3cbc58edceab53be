"""Choosing a lot, which may have only a plan."""

from collections.abc import Sequence

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from station.operations.browsing import Records
from station.operations.comparing.lots import LotView, lots_by_product, lots_on_offer, view_lot
from station.web import choices, frame
from station.web.choices import OF_A_LOT
from station.web.text import notice


def choose_lot(records: Records, columns: Sequence[DeltaGenerator]) -> LotView | None:
    """Fill three columns. A lot that the link names stays on offer, whatever the period."""
    products, stated = lots_by_product(records), st.query_params
    asked, linked = stated.get("lot"), None
    if asked:
        linked = view_lot(records, asked, stated.get("product") or None)
        products.setdefault(linked.status.product, {})
    if not products:
        frame.first_steps(records)
        return None
    usual = (linked and linked.status.product, st.session_state.get("last-product"), *products)
    with columns[0]:
        product = st.session_state["last-product"] = choices.choose(
            "Product",
            "product",
            choices.named(sorted(products)),
            next(name for name in usual if name in products),
            clears=("lot", *OF_A_LOT),
        )
    with columns[1]:
        lots = lots_on_offer(records, product, products[product], choices.choose_period("all"))
    if asked and linked:
        lots.setdefault(asked, bool(linked.tested))
    if not lots:
        notice("No lot started in this period. Choose a longer period.")
        return None
    with columns[2]:
        newest = next((name for name, tested in lots.items() if tested), None)
        name = choices.choose("Lot", "lot", choices.named(list(lots)), newest, clears=OF_A_LOT)
    return linked or view_lot(records, name, product)
