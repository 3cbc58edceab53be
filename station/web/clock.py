"""The plant's local time, in which every page shows its times. `frame.page` sets the plant."""

from datetime import date, datetime, tzinfo

import streamlit as st

from station.operations.plant import Plant


def use_plant(plant: Plant) -> None:
    st.session_state["plant"] = plant


def _plant() -> Plant:
    plant: Plant = st.session_state.get("plant", Plant())
    return plant


def zone() -> tzinfo:
    return _plant().zone


def zone_name() -> str:
    return _plant().time_zone or "UTC"


def today() -> date:
    return datetime.now(zone()).date()


def time_text(at: datetime, form: str = "%Y-%m-%d %H:%M") -> str:
    return at.astimezone(zone()).strftime(form)
