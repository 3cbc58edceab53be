from itertools import count

import pytest
from sqlalchemy import Engine, event

from station.operations.paging.lists import page_results
from station.operations.paging.pages import Paging, cursor_after
from station.operations.records import Filter
from tests.factory import RECIPE, add_recipe
from tests.history import HOSTILE, STEADY, line
from tests.records import sql, target
from tests.server.plant import get, refusal, stock, walk

both = pytest.mark.engines("sqlite", "postgresql")


@both
def test_each_list_has_the_rows_of_its_command(station, service):
    stock(station)
    add_recipe(station, RECIPE.replace("0.40", "0.41"))
    station("lut", "add", "thru.s4p", "--prober", "other")
    station("lut", "retire", "--prober", "other")
    viewer = service.as_role("viewer")
    for route, query, command, rows in (
        ("results", {}, ["results"], 4),
        ("results", {"lot": "B", "serial": "2"}, ["results", "--lot", "B", "--serial", "2"], 1),
        ("results", {"verdict": ["fail", "error"]}, ["results", "--verdict", "fail"], 1),
        ("results", {"until": "2001-01-01T00:00:00Z"}, ["results", "--until", "2001-01-01"], 0),
        ("lots", {}, ["lots"], 2),
        ("lots", {"product": "none"}, ["lots", "--product", "none"], 0),
        ("recipes", {}, ["recipe", "list"], 1),
        ("recipes", {"retired": True}, ["recipe", "list", "--all"], 2),
        ("lut-entries", {}, ["lut", "list"], 1),
        ("lut-entries", {"retired": True}, ["lut", "list", "--all"], 2),
        ("refused", {}, ["refused", "list"], 1),
        ("log", {"action": "lut-add"}, ["log", "--action", "lut-add"], 2),
    ):
        found = walk(viewer, route, limit=1, **query)
        assert sorted(found, key=str) == sorted(station.json(*command), key=str)
        assert len(found) == rows
    assert get(viewer, "lot-status", lot="B") == station.json("lot", "status", "B", status=3)
    assert get(viewer, "lot-status", lot="B", product="")["lot"] == "B"
    assert get(viewer, "lut-entry", id=1) == station.json("lut", "show", 1)


@both
def test_pages_neither_skip_nor_repeat_while_tests_arrive_and_are_judged_again(station, service):
    with line() as plant:
        for serial in "56789":
            plant.test("M", serial, 50)
    serials = iter("43")

    def arrive():
        # By name and by date, these come before the rows that were already given.
        for serial in list(serials)[:2]:
            with line() as plant:
                plant.test("A", serial, 50).test.tested_at = plant.recipe.created_at.replace(2001)
        sql("UPDATE lots SET started_at = '2000-01-01 00:00:00.000000' WHERE name = 'A'")

    found = walk(service.as_role("viewer"), "results", arrive, limit=2)
    assert [row["serial"] for row in found] == list("5678943")


def test_results_are_the_latest_unless_retests_or_withdrawn_ones_are_asked_for(station, service):
    with line() as plant:
        for serial, value in ((1, 70), (1, 50), (2, 50)):
            plant.test(f"2026/{HOSTILE}", serial, value)
    sql("UPDATE tests SET withdrawn_at = tested_at, withdrawn_because = 'Wrong.' WHERE id = 3")
    viewer = service.as_role("viewer")

    def ids(**query):
        rows = get(viewer, "results", lot=f"2026/{HOSTILE}", **query)["items"]
        return [row["test_id"] for row in rows]

    assert (ids(), ids(retests=True), ids(withdrawn=True)) == ([2], [1, 2], [3])
    assert get(viewer, "result", test_id=1)["verdict"] == "fail"
    assert get(viewer, "result", test_id=3)["withdrawn_because"] == "Wrong."


def test_a_page_costs_the_same_in_a_larger_database(station):
    def steps(where, cursor):
        counter = count()

        def watch(connection, _):
            connection.set_progress_handler(lambda: next(counter) < 0, 10)

        event.listen(Engine, "connect", watch)
        try:
            found = page_results(target(), where, Paging(cursor, 3)).items
            assert bool(found) == (where.product != "none")
        finally:
            event.remove(Engine, "connect", watch)
        return next(counter)

    def costs(tests):
        late = cursor_after("results", tests - 8)
        asked = (Filter(), None), (Filter(), late), (Filter("board"), None)
        asked += (Filter(lot="last"), None), (Filter(serial="last"), None)
        asked += ((Filter("none"), None),)
        return [steps(*each) for each in asked]

    with line() as plant:
        plant.lots([50] * 3)
        moved = plant.test("last", "last", 50).test.id
    small = costs(13)
    assert min(small) > 0
    sql("UPDATE lots SET name = 'old' WHERE name = 'last'")
    sql("UPDATE boards SET serial = 'old' WHERE id = :id", id=moved)
    with line() as plant:
        plant.lots([50] * 50, first=4)
        plant.test("last", "last", 50)
    assert costs(214) == pytest.approx(small, rel=0.2)


def test_alarms_are_paged_and_say_what_is_not_watched(station, service):
    with line() as plant:
        plant.lots([*STEADY, 56, 50, 57])
    with line("new") as plant:
        plant.lots([50])
    viewer, printed = service.as_role("viewer"), station.json("alarms")
    found = walk(viewer, "alarms", limit=1)
    assert found == printed["alarms"][::-1]
    assert {"L21", "L23"} <= {alarm["lot"] for alarm in found}
    assert [gap["product"] for gap in get(viewer, "alarms")["unwatched"]] == ["new"]
    assert "has no lots" in refusal(viewer, "alarms", 404, product="none")


@both
def test_a_bad_question_gets_a_problem_that_names_its_cause(station, service):
    stock(station)
    viewer = service.as_role("viewer")
    of_lots = get(viewer, "lots", limit=1)["next"]
    for cursor in ("x", "é", "\0", of_lots, cursor_after("results", 2**63), "cmVzdWx0cw"):
        assert "the cursor is not one" in refusal(viewer, "results", 422, cursor=cursor)
    for query, cause in (
        ({"limit": 0}, "limit"),
        ({"limit": 10**30}, "limit"),
        ({"lot": ""}, "lot"),
        ({"lot": "a\0"}, "not text"),
        ({"seral": "1"}, "no parameter 'seral'"),
        ({"lot": ["A", "B"]}, "lot is given twice"),
        ({"verdict": "good"}, "verdict"),
        ({"since": "2026-01-01T00:00:00"}, "timezone"),
        ({"since": "0001-01-01T00:00:00+12:00"}, "outside the years"),
    ):
        assert cause in refusal(viewer, "results", 422, **query)
    for route, query in (
        ("lot-status", {"lot": "C"}),
        ("lot-status", {"lot": "A", "product": "other"}),
        ("result", {"test_id": 10**30}),
        ("recipe", {"name": "board", "version": 10**30}),
        ("lut-entry", {"id": 10**30}),
        ("raw-file", {"sha256": "0" * 64}),
    ):
        assert " no " in refusal(viewer, route, 404, **query)
    assert "board has no version 9." in refusal(viewer, "recipe", 404, name="board", version=9)


def test_a_problem_advises_with_parameters_and_routes(station, service):
    for product in ("board", "other"):
        with line(product) as plant:
            plant.test("A", 1, 50)
    viewer = service.as_role("viewer")
    assert refusal(viewer, "lot-status", 422, lot="A").endswith("Choose one with `product`.")
    assert "GET /api/v1/lots lists them" in refusal(viewer, "lot-status", 404, lot="B")
    assert "GET /api/v1/lut-entries" in refusal(viewer, "lut-entry", 404, id=9)
    assert "openapi.json" in refusal(viewer, "results/", 404)


def test_only_an_admin_reads_of_accounts_and_subscriptions_on_the_trail(station, service):
    with line() as plant:
        plant.test("A", 1, 50)
    station("subscription", "add", "quality", "--email", "quality@example.com")
    engineer, admin = service.as_role("engineer"), service.as_role("admin")
    seen = [[entry["action"] for entry in walk(one, "log", limit=1)] for one in (engineer, admin)]
    assert seen == [["recipe-add"], ["recipe-add", "subscription-add", "token-add", "token-add"]]
    assert "role admin" in refusal(engineer, "log", 403, action="token-add")
