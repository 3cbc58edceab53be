import sys

import pytest
from streamlit.testing.v1 import AppTest

from station.actor import Actor, Role
from station.errors import UnavailableError
from station.web.doors import AccountsDoor, ViewersDoor, Visit
from station.web.settings import Settings


def page():
    import streamlit as st

    from station.actor import Role, current_actor, require
    from station.errors import ForbiddenError
    from station.web.access import admitted

    def release():
        try:
            require(Role.ENGINEER)
            st.session_state["said"] = f"released by {current_actor().name}"
        except ForbiddenError as error:
            st.session_state["said"] = str(error)

    if admitted():
        st.button("Release", on_click=release)


class Door:
    answer = None

    def visit(self, cookies):
        if isinstance(self.answer, Exception):
            raise self.answer
        return Visit(self.answer, signed_in=True)


@pytest.fixture
def door(monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    monkeypatch.setattr("station.web.access._door", door := Door())
    return door


@pytest.mark.parametrize(
    ("by_then", "said"),
    [
        (Actor("qa-1", "user 1", Role.ENGINEER), "released by qa-1"),
        (Actor("qa-1", "user 1", Role.VIEWER), "needs the role engineer"),
        (None, "sign-in has ended"),
    ],
)
def test_a_callback_runs_as_whoever_the_visitor_is_at_the_click(door, by_then, said):
    door.answer = Actor("qa-1", "user 1", Role.ENGINEER)
    app = AppTest.from_function(page, default_timeout=60).run()
    door.answer = by_then
    assert said in app.button[0].click().run().session_state["said"]


def test_nothing_is_shown_while_the_database_cannot_say_who_is_looking(door):
    door.answer = UnavailableError("plant.db: is away.")
    app = AppTest.from_function(page, default_timeout=60).run()
    [shown] = [element.proto.body for element in app.get("html")]
    assert not app.button and "keeps trying" in shown and "plant.db" not in shown


def test_open_pages_are_an_engineers_under_serve_and_a_viewers_under_dashboard(station):
    station("db", "upgrade")
    assert AccountsDoor("station.db", True).visit({}).actor.role is Role.ENGINEER
    assert ViewersDoor(Settings("station.db")).visit({}).actor.role is Role.VIEWER
