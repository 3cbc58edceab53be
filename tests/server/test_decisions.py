import pytest

from tests.factory import RECIPE
from tests.records import dump, sql
from tests.server.plant import API, get, post, stock

pytestmark = pytest.mark.engines("sqlite", "postgresql")


@pytest.fixture
def engineer(station, service):
    stock(station)
    return service.as_role("engineer", "qa-1")


def records():
    return {name: rows for name, rows in dump().items() if name not in ("accounts", "tokens")}


def test_a_held_lot_is_released_only_after_its_holds_are_mended(station, engineer):
    said = {"lot": "B", "reason": "Review."}
    before = records()
    refused = engineer.post(f"{API}/lot-release", json=said)
    assert refused.status_code == refused.json()["status"] == 409
    assert refused.headers["content-type"] == "application/problem+json"
    holds = refused.json()["holds"]
    assert [(hold["kind"], hold["serial"]) for hold in holds] == [("fail", "2"), ("refused", "3")]
    assert records() == before

    plan = post(engineer, "lot-plan", lot="B", serials=["1", "2"], facts={"Order": "47/11"})["plan"]
    assert plan == {"quantity": 2, "serials": ["1", "2"], "facts": {"order": "47/11"}}
    post(engineer, "lot-dispose", serials=["2"], disposition="scrap", **said)
    [file] = get(engineer, "refused")["items"]
    assert post(engineer, "refused-dismiss", ids=[file["id"]]) == {"dismissed": 1}
    assert post(engineer, "lot-hold", **said)["state"] == "held"
    post(engineer, "lot-release", 409, **said)
    assert post(engineer, "lot-unhold", **said)["state"] == "ready"
    released = post(engineer, "lot-release", **said)
    assert (released["state"], released["releases"][0]["by"]) == ("released", "qa-1")
    assert post(engineer, "lot-release", **said) == released == station.json("lot", "status", "B")
    assert set(sql("SELECT actor FROM audit_entries WHERE lot = 'B'")) == {("qa-1",)}


def test_a_bad_decision_changes_nothing(engineer):
    said = {"lot": "B", "reason": "Review."}
    before = records()
    for route, status, body, cause in (
        ("lot-hold", 404, said | {"lot": "C"}, "there is no lot C"),
        ("lot-hold", 422, said | {"reason": " "}, "a reason is needed"),
        ("lot-hold", 422, said | {"by": "qa-2"}, "by: Extra"),
        ("lot-unhold", 422, said, "nobody has put"),
        ("lot-dispose", 422, said | {"serials": ["2", "9"], "disposition": "scrap"}, "no serial 9"),
        ("lot-dispose", 422, said | {"serials": [2], "disposition": "scrap"}, "valid string"),
        ("lot-plan", 404, {"lot": "C", "product": "none", "quantity": 1}, "no recipe none"),
        ("lot-plan", 404, {"lot": "C", "quantity": 1}, "Name its product"),
        ("lot-plan", 422, {"lot": "B", "serials": ["1", "1"]}, "listed twice"),
        ("lut-retire", 404, {"ids": [1, 2**70]}, "no entry"),
        ("refused-dismiss", 404, {"ids": [1, 2]}, "no open refusal 2"),
    ):
        assert cause in post(engineer, route, status, **body)["detail"]
    assert "Content-Type: application/json" in engineer.post(f"{API}/lot-hold", data=said).text
    assert records() == before


def test_an_engineer_changes_recipes_and_the_table(engineer):
    def add(text):
        return engineer.post(f"{API}/recipes", files={"file": ("../board.toml", text.encode())})

    changed = RECIPE.replace("0.40", "0.45") + "# 4 µm\n"
    assert add(changed).json().items() >= {"version": 2, "changed": True}.items()
    assert add(changed).json()["changed"] is False
    assert add(changed.replace("length", "lenght")).status_code == 422
    assert get(engineer, "recipe", name="board")["source"] == changed
    assert get(engineer, "recipe", name="board", version=1)["source"] == RECIPE

    [entry] = get(engineer, "lut-entries")["items"]
    assert "has no entry now" in post(engineer, "lut-retire", ids=[entry["id"]])["warnings"][0]
    assert get(engineer, "lut-entries")["items"] == []
    assert get(engineer, "lut-entry", id=entry["id"])["retired_at"]


def test_the_reason_for_a_change_reaches_the_audit_trail(engineer):
    recipe = {"file": ("board.toml", RECIPE.replace("0.40", "0.45"))}
    engineer.post(f"{API}/recipes", files=recipe, data={"reason": "Revision B."})
    post(engineer, "lut-retire", ids=[1], reason="Worn.")
    post(engineer, "refused-dismiss", ids=[1], reason="No test.")
    said = sql("SELECT reason FROM audit_entries WHERE actor = 'qa-1' ORDER BY id")
    assert said == [("Revision B.",), ("Worn.",), ("No test.",)]


def test_a_lot_is_marked_as_a_study_and_unmarked(engineer):
    said = {"lot": "B", "reason": "Gage study."}
    kinds = [hold["kind"] for hold in post(engineer, "lot-study", **said)["holds"]]
    assert kinds == ["study", "fail", "refused"]
    assert [lot["lot"] for lot in get(engineer, "lots")["items"] if lot["study"]] == ["B"]
    assert len(post(engineer, "lot-study", study=False, **said)["holds"]) == 2
