from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from sqlalchemy import event

from station.analysis.loss import Coupon, analyze_loss
from station.analysis.measurement import checked_two_port, read_measurement
from station.db.database import Database
from station.db.models import LutEntry
from station.errors import InputError
from station.formats.text import RawFile
from station.lut.entries import NewEntry, add_entries
from station.lut.keys import Key
from station.lut.lookup import Table
from station.lut.weights import Coverage
from station.rf.networks.network import TwoPort
from tests.factory import (
    HZ,
    INCH,
    LAUNCH,
    RECIPE,
    Launch,
    add_recipe,
    coupon,
    four_port,
    loss_db_per_in,
    save,
    touchstone,
)
from tests.lut_samples import TRUE_LOSS, loss_through_table, solver_table

AT_HZ = np.array([4e9, 8e9, 12.89e9, 16e9])
GRID = list(product(np.linspace(3, 4.5, 4), np.linspace(20, 160, 4), np.linspace(0, 30, 4)))


def key(dk, via, stub, **more):
    return Key.of("p", {"dk": dk, "via_through_mil": via, "via_stub_mil": stub} | more)


def entry(at, launch, hz=HZ):
    return NewEntry(at, TwoPort(hz, launch.thru(hz).s, 50.0), "field solver", "2x-thru")


def table_of(folder, entries):
    database = Database.open(str(folder / "t.db"), "create")
    with database.writing() as session:
        add_entries(session, entries)
    return Table(database)


def grid(folder, points=GRID, hz=HZ):
    return table_of(folder, [entry(key(*point), Launch(*point), hz) for point in points])


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    return grid(tmp_path_factory.mktemp("grid"))


def analyze(table, point, inches=2):
    file = RawFile("c.s2p", touchstone(Launch(*point).leg(inches)).encode())
    measured = checked_two_port(read_measurement(file))
    return analyze_loss([Coupon(measured, inches * INCH)], table.look_up(key(*point)).fixture)


def errors(analysis, at_hz=AT_HZ):
    return np.abs([analysis.at(hz).loss_db_per_in for hz in at_hz] / loss_db_per_in(at_hz) - 1)


def random_points(count=20):
    return np.random.default_rng(0).uniform([3, 20, 0], [4.5, 160, 30], (count, 3))


@pytest.mark.parametrize("coarse", [False, True])
def test_a_2_inch_coupon_between_the_grid_points(full, tmp_path, coarse):
    table = grid(tmp_path, hz=np.linspace(50e6, 20e9, 81)) if coarse else full
    worst = np.max([errors(analyze(table, point)) for point in random_points()], axis=0)
    assert np.all(worst <= [0.01, 0.01, 0.03, 0.03]), worst


def test_the_error_estimate_covers_the_error_without_dwarfing_it(full):
    found = [analyze(full, point) for point in random_points()]
    actual = np.array([errors(analysis) for analysis in found])
    estimated = np.array(
        [[a.at(hz).table_error_db_per_in for hz in AT_HZ] for a in found]
    ) / loss_db_per_in(AT_HZ)
    assert np.mean(actual <= estimated) >= 0.9
    assert np.median(estimated) < 0.02


def test_coupons_of_every_length_agree_through_the_table(full):
    for inches in (1, 2, 4, 8, 12):
        assert errors(analyze(full, (3.7, 50, 14), inches)).max() < 0.01


def test_at_a_grid_point_the_entry_itself_comes_back(full):
    lookup = full.look_up(key(*GRID[22]))
    assert [(c.weight, c.origin) for c in lookup.entries] == [(1, "field solver")]
    assert np.array_equal(lookup.fixture.thru.s, Launch(*GRID[22]).thru().s)
    assert (lookup.fixture.warnings, lookup.fixture.left_out) == ((), None)


def test_a_look_up_reads_only_the_entries_that_it_blends(full):
    loaded = []

    def note(target, _):
        loaded.append(target.id)

    event.listen(LutEntry, "load", note)
    lookup = full.look_up(key(3.5, 100, 20))
    event.remove(LutEntry, "load", note)
    assert sorted(loaded) == sorted(c.entry_id for c in lookup.entries)
    assert len(loaded) == 4
    assert full.look_up(key(3.5, 100, 20)) is lookup


def test_a_grid_with_holes_still_serves(tmp_path):
    table = grid(tmp_path, [p for i, p in enumerate(GRID) if i not in (21, 22, 41)])
    for point in (GRID[21], (3.6, 70, 12)):
        assert errors(analyze(table, point, 4), AT_HZ[:2]).max() < 0.01


def test_a_few_scattered_entries_serve_between_them_and_nowhere_else(tmp_path):
    table = grid(tmp_path, [(3.4, 40, 8), (3.8, 60, 12), (3.5, 70, 16)])
    lookup = table.look_up(key(3.6, 50, 10))
    assert [c.weight for c in lookup.entries] == pytest.approx([0.5, 0.5])
    assert errors(analyze(table, (3.65, 51, 10))).max() < 0.01
    assert "within tolerance" in table.look_up(key(3.7, 50, 10)).fixture.notes[0]
    with pytest.raises(InputError, match="do not surround"):
        table.look_up(key(3.6, 42, 16))


@pytest.mark.parametrize("seed", range(5))
def test_weights_reproduce_a_linear_function_on_any_layout(seed):
    rng = np.random.default_rng(seed)
    for nodes in (
        np.array(GRID),
        np.array(GRID)[rng.random(64) < 0.8],
        rng.uniform(1, 30, (12, 3)),
    ):
        point = rng.dirichlet(np.ones(len(nodes))) @ nodes
        weights = Coverage(("a", "b", "c"), nodes).weights(point)
        assert weights.sum() == pytest.approx(1)
        assert weights @ nodes == pytest.approx(point)


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        (key(4.6, 50, 10), "dk 4.6 is outside the LUT, which covers 3 to 4.5"),
        (key(4, 50, 31), "via_stub_mil 31 is outside the LUT, which covers 0 to 30"),
        (Key.of("p", {"dk": 4}), "same axes as the entries, which cover dk 3 to 4.5, via_through"),
        (Key.of("P", {}), r"no entry for prober P \(it has: p\)"),
    ],
)
def test_a_key_outside_the_table_is_refused_with_the_range(full, asked, cause):
    with pytest.raises(InputError, match=cause):
        full.look_up(asked)


def test_an_axis_with_one_value_is_matched_within_its_tolerance(tmp_path):
    table = grid(tmp_path, [(3.6, 20, 10), (3.6, 40, 10)])
    assert "only dk 3.6" in table.look_up(key(3.7, 20, 10)).fixture.notes[0]
    with pytest.raises(InputError, match=r"covers only 3\.6 ± 0\.18"):
        table.look_up(key(3.9, 20, 10))


def test_microstrip_and_an_axis_of_the_users_live_beside_stripline(tmp_path):
    flat = Launch(via_mil=0, stub_mil=0)
    entries = [
        entry(Key.of("p", {"dk": 3.6, "pad_ff": ff}), replace(flat, pad_f=ff * 1e-15))
        for ff in (20, 40, 60)
    ]
    table = table_of(tmp_path, [*entries, entry(key(3.6, 60, 20), Launch())])
    found = table.look_up(Key.of("p", {"pad_ff": 50, "dk": 3.6})).fixture.thru
    np.testing.assert_allclose(found.s, flat.thru().s, atol=2e-3)
    assert len(table.look_up(key(3.6, 60, 20)).entries) == 1


def test_a_stub_resonance_lowers_the_usable_band(tmp_path):
    table = grid(tmp_path, [(4, 40, stub) for stub in (80, 90, 100)])
    analysis = analyze(table, (4, 40, 95))
    # A 100 mil stub in Dk 4 is a quarter wave at 14.8 GHz.
    assert 5e9 < analysis.curve.usable_to_hz < 13e9
    assert analysis.at(16e9).loss_db_per_in is None
    assert any("resonance" in note for note in analysis.checklist.remarks().notes)
    assert errors(analysis, AT_HZ[:1]) < 0.01


def test_an_entry_that_does_not_cover_the_coupons_band_says_so(station):
    station("lut", "add", save("t.s4p", four_port(LAUNCH.thru(HZ[:100]))), "--prober", "p")
    assert loss_through_table(station, "--prober", "p") == [
        pytest.approx(TRUE_LOSS[0], rel=1e-3),
        None,
    ]
    high = save("high.s4p", coupon(hz=HZ[200:]))
    assert "Measure the same band" in station.refusal(
        "analyze", "loss", f"{high}=4in", "--prober", "p"
    )


def test_a_limit_within_the_look_ups_error_is_marginal(station):
    station("lut", "import", solver_table())
    key = 'prober = "p"\ndk = 3.6\ndf = 0.01\nvia_through = "50 mil"\nvia_stub = "20 mil"'
    add_recipe(
        station,
        RECIPE.replace('prober = "probe"', key).replace("4 GHz", "16 GHz").replace("0.40", "1.042"),
    )
    for serial, scale in enumerate((0.9, 1, 1.1)):
        save(f"A/{serial}_L3.s4p", coupon(launch=Launch(via_mil=50), scale=scale))
    station("ingest", "A", "--recipe", "board")
    assert [r["verdict"] for r in station.json("results")] == ["pass", "marginal", "fail"]
