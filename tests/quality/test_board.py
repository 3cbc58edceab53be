import numpy as np
import pytest
from pytest import approx

from station.db.database import Database
from station.quality.board import read_curves
from station.quality.lot import read_boards
from station.quality.records import Records
from station.quality.trends import History
from station.reports.board_charts import board_charts, fault_marks
from station.simulate.production import MISSED_PAD, lot_name
from tests import factory, scope
from tests.judging.test_traces import recipe
from tests.records import target


def test_curves_use_the_entry_of_their_time_and_a_new_entry_is_marked(station):
    factory.prepare(station)
    station("ingest", factory.save("A/1_L3.s4p", factory.coupon()), "--recipe", "board")
    lossier = factory.four_port(factory.Launch(probe_loss=2).thru())
    station("lut", "add", factory.save("new.s4p", lossier), "--prober", "probe")
    station("ingest", factory.save("B/1_L3.s4p", factory.coupon(seed=1)), "--recipe", "board")
    with Database.open(target()) as database:
        records = Records(database)
        [board] = read_boards(records, records.lot("A"))
        curves = read_curves(records, board.worst)
        history = History(records, "board")
        points = history.trend(next(iter(history.series()))).points
    found = curves.loss.curve.propagation
    assert found.loss_db_per_in == approx(factory.loss_db_per_in(found.frequency_hz), rel=1e-3)
    assert curves.provenance.lookup.entries[0].retired
    assert curves.problems == ()
    assert [point.change for point in points] == [None, "LUT changed"]


def test_an_interpolated_fixture_is_rebuilt_and_a_bad_measurement_still_has_its_sweep(demo):
    with Database.open(str(demo / "simulated.db")) as database:
        records = Records(database)
        lot = records.lot(lot_name(MISSED_PAD[0]))
        [board] = read_boards(records, lot, f"{MISSED_PAD[1]:03d}")
        bad, good = (read_curves(records, test) for test in board.tests["L3"])
    assert bad.measured and bad.loss is None and bad.profile.zone is None
    stored_ohm = next(m.value for m in board.tests["L3"][1].metrics if m.name == "impedance")
    assert good.profile.zone.mean_ohm == approx(stored_ohm, abs=0.05)
    assert len(good.provenance.lookup.entries) > 1
    assert good.problems == ()
    found = good.loss.curve.propagation
    stored = next(m for m in board.tests["L3"][1].metrics if m.frequency_hz == 8e9)
    assert np.interp(8e9, found.frequency_hz, found.loss_db_per_in) == approx(
        stored.value, rel=0.01
    )


@pytest.mark.parametrize(
    ("lot", "serial", "sign"), [("SIM-07", "003", 1), ("SIM-C04", "002", 1), ("SIM-C08", "001", -1)]
)
def test_a_fault_is_marked_where_the_profile_moves(demo, lot, serial, sign):
    with Database.open(str(demo / "simulated.db")) as database:
        records = Records(database)
        [board] = read_boards(records, records.lot(lot), serial)
        curves = read_curves(records, board.worst)
    [mark] = fault_marks(curves, board.worst)
    profile, rise_s = curves.profile.profile, curves.profile.trace.rise_time_s
    before, at = np.interp(
        [mark.time_s - 2 * rise_s, mark.time_s + rise_s / 8], profile.time_s, profile.impedance_ohm
    )
    assert sign * (at - before) > 2
    assert mark.label in board_charts(curves, board.worst)["profile"].to_json()


def test_a_waveform_is_drawn_even_if_it_holds_no_line_and_its_impedance_is_trended(station):
    factory.add_recipe(station, recipe())
    for lot, sections in [("A", scope.coupon((47, 400))), ("B", ((50, 600),))]:
        station("ingest", scope.save(f"{lot}/1.csv", sections), "--recipe", "board")
    with Database.open(target()) as database:
        records = Records(database)
        good, bad = (read_boards(records, records.lot(lot))[0].worst for lot in "AB")
        curves = read_curves(records, good)
        assert curves.profile.zone.mean_ohm == approx(47, abs=0.2)
        assert set(board_charts(curves, good)) == {"profile", "waveform"}
        assert "waveform" in board_charts(read_curves(records, bad), bad)
        assert "impedance" in {series.metric for series in History(records, "board").series()}
