"""A lot's plan as a form, and planning a lot that has no test yet."""

from dataclasses import dataclass

import streamlit as st

from station.actor import Role
from station.errors import InputError
from station.operations.browsing import Records
from station.operations.comparing.lots import lots_by_product
from station.operations.lots.planning import plan_lot
from station.operations.lots.status import LotStatus
from station.operations.recipes import list_recipes
from station.quality.release.plans import LotPlan
from station.web import frame
from station.web.forms import ask_reason, may

_FIELDS = ("quantity", "serials", "facts")
_PLANNED = "lots-planned"


def _facts(text: str) -> dict[str, str]:
    lines = [line.partition("=") for line in text.splitlines() if line.strip()]
    if wrong := [name for name, sign, _ in lines if not sign]:
        raise InputError(f"'{wrong[0]}' is not a fact. Write it like 'laminate batch = B17'.")
    return {name.strip(): value.strip() for name, _, value in lines}


@dataclass(frozen=True)
class PlanFields:
    key: str
    plan: LotPlan | None = None
    """What the fields start with."""

    def draw(self) -> None:
        plan, (quantity, serials, facts) = self.plan, (f"{self.key}-{name}" for name in _FIELDS)
        st.number_input("Quantity", 1, value=plan.quantity if plan else None, step=1, key=quantity)
        left, right = st.columns([2, 3])
        listed = "\n".join(plan.serials or ()) if plan else ""
        left.text_area("Serials, one on each line", listed, key=serials)
        stated = "\n".join(f"{name} = {text}" for name, text in plan.facts.items()) if plan else ""
        example = "laminate batch = B17"
        right.text_area("Facts, one on each line", stated, key=facts, placeholder=example)

    def save(self, lot: str, product: str, reason: str) -> LotStatus:
        count, listed, stated = (st.session_state[f"{self.key}-{name}"] for name in _FIELDS)
        names = [line.strip() for line in listed.splitlines() if line.strip()]
        facts = _facts(stated)
        if old := self.plan:
            if old.serials and not names and count in (None, old.quantity):
                raise InputError(
                    "the list of serials cannot be removed. Enter a new list or a new quantity."
                )
            count = None if names and count == old.quantity else count
            facts = dict.fromkeys(old.facts, "") | facts
        db = frame.database()
        return plan_lot(db, lot, product, count, names or None, facts, reason.strip() or None)


def offer_new_lot(records: Records) -> None:
    if not may(Role.ENGINEER) or not (products := [r.name for r in list_recipes(frame.database())]):
        return
    state = st.session_state
    # A new key empties the fields and closes the form.
    key = f"new-lot-{state.get(_PLANNED, 0)}"
    fields, shown = PlanFields(key), st.query_params.get("product") or state.get("last-product")

    def draw() -> None:
        left, right = st.columns(2)
        usual = products.index(shown) if shown in products else 0
        left.selectbox("Product of the new lot", products, usual, key=f"{key}-product")
        right.text_input("Name of the new lot", key=f"{key}-name", autocomplete="off")
        fields.draw()

    def act(reason: str) -> str:
        product, lot = state[f"{key}-product"], state[f"{key}-name"].strip()
        for known in lots_by_product(records).get(product, ()):
            if known.casefold() == lot.casefold():
                raise InputError(f"lot {known} exists already. Open it, and change its plan there.")
        status = fields.save(lot, product, reason)
        state[_PLANNED] = state.get(_PLANNED, 0) + 1
        st.query_params.from_dict({"product": status.product, "lot": status.lot})
        return " ".join([f"Lot {status.lot} is planned.", *status.warnings])

    with st.popover("Plan a new lot", key=key), st.container(width=520):
        ask_reason(key, "Plan the lot", act, label="Reason (optional)", fields=draw)
