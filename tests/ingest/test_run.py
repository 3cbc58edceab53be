import os
import shutil
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from sqlalchemy import select, text

from station.db.blobs import load_file
from station.db.database import Database
from station.db.models import Analysis
from station.ingest.store import store_test
from tests.boards import INGEST, TWO_LENGTHS, save_board, verdicts
from tests.factory import HZ, RECIPE, add_recipe, coupon, network, prepare, save
from tests.records import count, dump, target


def loss(result):
    return next(m["value"] for m in result["metrics"] if m["name"] == "loss")


def test_boards_are_judged_and_stored_with_their_limits(station):
    prepare(station)
    save("in/A/007_L3.s4p", coupon())
    save("in/A/008_L3.s4p", coupon(scale=1.2))
    assert "Stored 2 tests: 1 pass, 1 fail." in station(*INGEST).stdout
    good, bad = station.json("results", "--lot", "A")
    assert (good["lot"], good["serial"], good["structure"], good["faults"]) == (
        "A",
        "007",
        "L3",
        [],
    )
    metric = good["metrics"][0]
    assert (metric["name"], metric["frequency_hz"], metric["unit"]) == ("loss", 4e9, "dB/in")
    assert (metric["value"], metric["upper_limit"]) == (pytest.approx(0.36, rel=1e-3), 0.4)
    assert (good["verdict"], bad["verdict"]) == ("pass", "fail")
    assert "0.432 dB/in, above its maximum of 0.4 dB/in" in bad["reason"]
    station(*INGEST, "--fail-on-verdict", status=3)


def test_an_analysis_names_its_file_recipe_and_entries(station):
    prepare(station)
    path = save("in/A/1_L3.s4p", coupon(order="1-4,2-3"))
    station(*INGEST)
    with Database.open(target()) as database, database.reading() as session:
        analysis = session.scalars(select(Analysis)).one()
        [file] = analysis.test.files
        assert load_file(session, file.sha256, file.name).content == path.read_bytes()
        assert analysis.recipe.source == RECIPE
        assert [(w.entry.prober, w.weight) for w in analysis.lookup.weights] == [("probe", 1)]
        assert analysis.details["thru"] == ["1-4,2-3"]


def test_ingesting_twice_changes_nothing_and_no_input_is_touched(station):
    prepare(station)
    save("in/A/1_L3.s4p", coupon())
    Path("in/A/2_L3.s4p").write_text("garbage")
    files = {p: (p.read_bytes(), p.stat().st_mtime_ns) for p in Path("in/A").iterdir()}
    station(*INGEST, status=1)
    before = dump()
    assert "1 stored already" in station(*INGEST, status=1).stdout
    assert dump() == before
    assert {p: (p.read_bytes(), p.stat().st_mtime_ns) for p in Path("in/A").iterdir()} == files


def test_bad_files_are_named_and_do_not_stop_the_batch(station):
    prepare(station)
    whole = save("in/A/5_L3.s4p", coupon()).read_bytes()
    bad = {
        "1_L3.s4p": (b"", "is empty"),
        "2_L3.s4p": (whole[: len(whole) // 2], "cut short"),
        "3_L3.s4p": (b"\x80\x04\x95\x00\x00\x00\x00K\x01.", "binary"),
        "4_L9.s4p": (whole, "does not fit the pattern"),
    }
    for name, (content, _) in bad.items():
        Path("in/A", name).write_bytes(content)
    Path("in/A/notes.txt").write_text("no measurement")
    result = station(*INGEST, status=1)
    lines = [line for line in result.stderr.splitlines() if line.startswith("Refused")]
    assert len(lines) == len(bad)
    for name, (_, cause) in bad.items():
        assert any(name in line and cause in line for line in lines)
    assert verdicts(station) == {"5": "pass"}
    assert count("boards") == 1


def test_a_bad_measurement_is_an_error_and_its_retest_is_the_result(station):
    prepare(station)
    s = coupon().s
    s[:, 2, :] = s[:, :, 2] = 0
    s[:, 2, 2] = 1
    os.utime(save("in/A/1_L3.s4p", network(HZ, s)), (1.7e9, 1.7e9))
    station(*INGEST)
    [result] = station.json("results")
    assert (result["verdict"], result["metrics"]) == ("error", [])
    assert "ports 3 and 4 are not connected" in result["reason"]
    assert station.json("lots")[0]["final_yield_pct"] is None
    save("in/A/1_L3.s4p", coupon())
    station(*INGEST)
    assert verdicts(station) == {"1": "pass"}
    assert [r["verdict"] for r in station.json("results", "--all")] == ["error", "pass"]


def test_the_same_bytes_under_another_serial_are_an_error(station):
    prepare(station)
    shutil.copy(save("in/A/1_L3.s4p", coupon()), "in/A/2_L3.s4p")
    station(*INGEST)
    assert verdicts(station) == {"1": "pass", "2": "error"}
    assert "copy of the file stored for lot A, serial 1" in station.json("results")[1]["reason"]


def test_a_limit_outside_the_sweep_never_passes(station):
    prepare(station, RECIPE.replace("4 GHz", "28 GHz").replace("0.40", "9"))
    save("in/A/1_L3.s4p", coupon())
    station(*INGEST)
    [result] = station.json("results")
    assert (result["verdict"], loss(result)) == ("error", None)
    assert "outside the band" in result["reason"]


def test_without_limits_a_board_is_unjudged_but_measured(station):
    prepare(station, RECIPE[: RECIPE.index("limits")])
    save("in/A/1_L3.s4p", coupon())
    station(*INGEST)
    [result] = station.json("results")
    assert (result["verdict"], loss(result)) == ("unjudged", pytest.approx(0.14, rel=0.01))


def test_a_missing_table_entry_refuses_the_files_until_it_is_there(station):
    assert "cannot be ingested yet" in add_recipe(station, RECIPE).stderr
    save("in/A/1_L3.s4p", coupon())
    assert "no entry for prober probe" in station(*INGEST, status=1).stderr
    prepare(station)
    station(*INGEST)
    assert verdicts(station) == {"1": "pass"}


def test_lengths_are_grouped_and_an_incomplete_group_is_reported(station):
    add_recipe(station, TWO_LENGTHS)
    for name, inches in (("1_L3_4in", 4), ("1_L3_8in", 8), ("2_L3_4in", 4)):
        save(f"in/A/{name}.s4p", coupon(inches, seed=len(name) + inches + int(name[0])))
    assert (
        "serial 2, L3 is incomplete: the 8 in coupon is missing"
        in station(*INGEST, status=1).stderr
    )
    [result] = station.json("results")
    assert (result["method"], loss(result)) == ("multiline", pytest.approx(0.36, rel=0.005))


@pytest.mark.parametrize("recipe", [TWO_LENGTHS, RECIPE + 'sweep_to = "20 GHz"'])
def test_a_file_cut_between_two_rows_does_not_pass(station, recipe):
    prepare(station, recipe)
    short = "in/A/1_L3_4in.s4p" if recipe == TWO_LENGTHS else "in/A/1_L3.s4p"
    save(short, coupon(hz=HZ[:200]))
    if recipe == TWO_LENGTHS:
        save("in/A/1_L3_8in.s4p", coupon(8))
    station(*INGEST)
    [result] = station.json("results")
    assert result["verdict"] == "error"
    assert "stops at 10 GHz instead of 20 GHz" in result["reason"]


def test_a_manifest_comes_before_flags_and_flags_before_the_name(station):
    prepare(station)
    save("in/A/1_L3.s4p", coupon(seed=1))
    save("in/odd name.s4p", coupon(seed=2))
    Path("in/list.csv").write_text(
        "File;Lot;Serial;Operator;Tested at;Temperature\n"
        "odd name.s4p;M;007;op-2;2026-03-04T10:00+02:00;23 C\n"
    )
    flags = ("--manifest", "in/list.csv", "--operator", "op-1", "--station", "s1", "--lot", "F")
    station(*INGEST, *flags)
    listed, named = station.json("results")
    assert [listed[k] for k in ("lot", "serial", "operator", "station")] == [
        "M",
        "007",
        "op-2",
        "s1",
    ]
    assert (listed["tested_at"], listed["time_source"]) == ("2026-03-04T08:00:00+00:00", "manifest")
    assert listed["conditions"] == {"temperature": "23 C"}
    assert [named[k] for k in ("lot", "serial", "operator")] == ["F", "1", "op-1"]


@pytest.mark.parametrize(
    ("comment", "expected", "source"),
    [
        ("Date: Thu Apr 05 13:49:22 2012", datetime(2012, 4, 5, 5, 49, 22, tzinfo=UTC), "header"),
        ("3/4/2017 9:29:37 AM", datetime(2023, 11, 14, 22, 13, 20, tzinfo=UTC), "modified"),
        ("Date: 2099-01-01 00:00:00", datetime(2023, 11, 14, 22, 13, 20, tzinfo=UTC), "modified"),
    ],
)
def test_the_time_is_the_headers_only_where_that_is_unambiguous(station, comment, expected, source):
    prepare(station, 'timezone = "Asia/Taipei"\n' + RECIPE)
    os.utime(save("in/A/1_L3.s4p", coupon(), comment=comment), (1.7e9, 1.7e9))
    station(*INGEST)
    [result] = station.json("results")
    assert (datetime.fromisoformat(result["tested_at"]), result["time_source"]) == (
        expected,
        source,
    )


def test_two_jobs_give_the_results_of_one(station):
    prepare(station)
    for serial, scale in enumerate(np.linspace(0.9, 1.3, 6)):
        save(f"in/A/{serial}_L3.s4p", coupon(scale=scale))
    station(*INGEST, "--jobs", 2)
    add_recipe(station, RECIPE.replace('"board"', '"again"'))
    station("ingest", "in", "--recipe", "again")
    two, one = (station.json("results", "--recipe", name) for name in ("board", "again"))
    assert len(two) == 6
    assert [r["metrics"] for r in two] == [r["metrics"] for r in one]


def test_a_test_that_the_database_rejects_takes_no_other_of_its_commit_with_it(
    station, monkeypatch
):
    def failing(session, plan, test, earlier):
        outcome = store_test(session, plan, test, earlier)
        if test.group[0].subject.serial == "2":
            session.execute(text("INSERT INTO boards (lot_id, serial) VALUES (1, NULL)"))
        return outcome

    monkeypatch.setattr("station.ingest.run.store_test", failing)
    prepare(station)
    for serial in "123":
        save_board(f"in/A/{serial}_L3.s4p")
    [refused] = station.json(*INGEST, status=1)["refused"]
    assert "2_L3.s4p" in refused["reason"]
    assert [result["serial"] for result in station.json("results", "--all")] == ["1", "3"]
    station("db", "check")
