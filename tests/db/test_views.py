"""Reporting tools depend on these names. A later release may only add columns after them."""

import os

import pytest
from sqlalchemy import inspect

from station.db.database import Database
from tests.boards import INGEST, save_board
from tests.factory import RECIPE, add_recipe
from tests.records import sql, target

OF_TEST = "test_id product lot serial structure tested_at station operator is_latest verdict"
COLUMNS = {
    "report_results": "test_id analysis_id product lot serial structure tested_at station operator "
    "is_latest verdict reason method prober recipe_version software_version analyzed_at",
    "report_metrics": f"{OF_TEST} metric frequency_hz value unit uncertainty_pct error_estimate "
    "lower_limit upper_limit metric_verdict interval is_study pair",
    "report_faults": f"{OF_TEST} kind position_m resistance_ohm gamma_over_fc_ps "
    "step_ohm reflection leg fails extent_m is_study pair pins",
    "report_audit": "entry_id recorded_at actor via action product lot serial summary "
    "reason details hash",
}


def test_the_views_keep_their_columns(station):
    station("db", "upgrade")
    with Database.open(target()) as database:
        for view, promised in COLUMNS.items():
            columns = [column["name"] for column in inspect(database.engine).get_columns(view)]
            assert columns[: len(promised.split())] == promised.split()


def test_the_views_show_every_test_by_its_current_analysis(station, populated):
    os.utime(save_board("in/B/008_L3.s4p"), (2e9, 2e9))
    station(*INGEST, status=1)
    add_recipe(station, RECIPE.replace("0.40", "0.41"))
    station("reanalyze")
    assert sql(
        "SELECT serial, verdict, is_latest, recipe_version FROM report_results ORDER BY test_id"
    ) == [("007", "pass", 1, 2), ("008", "fail", 0, 2), ("008", "pass", 1, 2)]
    assert sql(
        "SELECT lot, avg(value), max(upper_limit) FROM report_metrics "
        "WHERE metric = 'loss' AND frequency_hz = 4e9 AND is_latest = 1 GROUP BY lot ORDER BY lot"
    ) == [(lot, pytest.approx(0.36, rel=1e-3), 0.41) for lot in "AB"]
    sql(
        "INSERT INTO faults (analysis_id, position, kind, position_m, fails) "
        "SELECT id, 0, 'open', 2.5, true FROM analyses WHERE test_id = 1"
    )
    assert sql("SELECT serial, kind, position_m, fails FROM report_faults") == [
        ("007", "open", 2.5, 1)
    ]
