import csv
import dataclasses
import inspect
import io
import json
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import skrf

import station as package
from station.operations.results import plain
from tests.factory import HZ, LAUNCH, coupon, gamma, line, network, prepare, save
from tests.processes import modules_loaded_by
from tests.surface.record import commands

SIZES = {"geometry": "stripline", "width": "5mil", "height": "10mil", "thickness": "0.5oz"}
COMMANDS = {
    "inspect_file": "inspect",
    "analyze_loss": "analyze loss",
    "analyze_material": "analyze material",
    "analyze_tdr": "analyze tdr",
    "analyze_cable": "analyze cable",
    "ingest_files": "ingest",
}


def test_the_public_names_and_their_arguments_stay():
    assert package.__all__ == [
        "DatabaseError",
        "InputError",
        "MeasurementError",
        "StationError",
        "__version__",
        "analyze_cable",
        "analyze_loss",
        "analyze_material",
        "analyze_tdr",
        "ingest_files",
        "inspect_file",
        "read_lots",
        "read_metrics",
        "read_results",
    ]
    assert list(inspect.signature(package.analyze_loss).parameters) == [
        "coupons",
        "at",
        "prober",
        "dk",
        "df",
        "via_through",
        "via_stub",
        "axes",
        "thru",
        "reference",
        "db",
        "frequency_unit",
        "accept",
        "method",
        "max_uncertainty",
    ]
    assert list(inspect.signature(package.read_results).parameters) == ["lot", "product", "db"]


def test_the_functions_give_what_the_commands_do(station):
    prepare(station)
    path = save("A/1_L3.s4p", coupon())
    report = package.analyze_loss({path: "4 in"}, at=["4 GHz", "40 GHz"], prober="probe")
    assert (report.method, report.usable_to_hz, len(report.warnings)) == ("lut", 20e9, 1)
    assert json.loads(json.dumps(dataclasses.asdict(report)))["method"] == "lut"
    assert [p.loss_db_per_in for p in report.points] == [pytest.approx(0.36, rel=1e-3), None]
    station("ingest", "A", "--recipe", "board")
    [result] = package.read_results(lot="A")
    assert (result.serial, result.verdict) == ("1", "pass")
    assert result.metrics[0].value == report.points[0].loss_db_per_in
    with pytest.raises(package.MeasurementError, match="does not fit the stated length"):
        package.analyze_loss({path: "4 m"})
    with pytest.raises(package.InputError, match="with its unit"):
        package.analyze_loss({path: 4})
    with pytest.raises(package.InputError, match="as a dictionary"):
        package.analyze_loss([f"{path}=4in"])
    with pytest.raises(package.MeasurementError, match="stated port order"):
        package.analyze_loss({path: "4 in"}, thru="1-3,2-4")
    same = package.analyze_loss({path: "4 in"}, prober="probe", dk="3.6", reference="85 ohm")
    assert same.points[2].loss_db_per_in == pytest.approx(0.36, rel=1e-3)


def test_the_command_starts_without_the_heavy_libraries():
    loaded = modules_loaded_by("import station.cli.main")
    assert not {"numpy", "scipy", "sqlalchemy", "pydantic", "streamlit", "skrf"} & loaded


@pytest.mark.parametrize("name", COMMANDS)
def test_keywords_are_the_commands_options(name):
    command = dict(commands())[f"station {COMMANDS[name]}"]
    flags = [p.opts for p in command.params if p.param_type_name == "option"]
    options = [{flag[2:].replace("-", "_") for flag in each} for each in flags]
    _, *keywords = inspect.signature(getattr(package, name)).parameters
    offered = {"axis" if keyword == "axes" else keyword for keyword in keywords}
    assert offered <= set().union(*options)
    missing = set().union(*(each for each in options if not each & offered))
    of_output = {"json", "plot", "save", "fail_on_verdict", "require_pass"}
    assert missing <= {*of_output, "jobs", "server", "ca_file"}


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("inspect_file", {"at": "8GHz", "reference": "85ohm"}),
        ("analyze_loss", {"prober": "probe", "method": "scalar", "max_uncertainty": "20%"}),
        ("analyze_material", {"prober": "probe", "at": "4GHz", **SIZES}),
        ("analyze_tdr", {"rise_time": "60ps", "zone": "40-60", "clusters": 3, "port": 2}),
        ("analyze_cable", {"velocity_factor": 0.55, "at": "1GHz", "connector": "probe"}),
        ("analyze_cable", {"connector_file": "thru.s4p", "bisection": "gated", "length": "4in"}),
    ],
)
def test_a_file_and_its_network_give_the_commands_json(station, name, keywords):
    prepare(station)
    path = save("a.s4p", coupon(seed=1))
    loaded = skrf.Network(path)
    loaded.name = path.name
    lengths = name in ("analyze_loss", "analyze_material")
    options = [f"--{key.replace('_', '-')}={value}" for key, value in keywords.items()]
    printed = station.json(*COMMANDS[name].split(), "a.s4p" + "=4in" * lengths, *options)
    for file in (path, loaded):
        report = getattr(package, name)([(file, "4 in")] if lengths else file, **keywords)
        assert plain(report) == printed


def levels_db(net, **keywords):
    [level] = package.inspect_file(net, at="4 GHz", **keywords).levels
    return [level.through_db, level.reflection_db]


def closed_form_db():
    """The odd mode of `coupon` is one leg between 50 ohm ports."""
    return pytest.approx(LAUNCH.leg(4, np.array([4e9])).s_db[0, ::-1, 0], abs=1e-6)


@pytest.mark.parametrize("s_def", ["power", "pseudo", "traveling"])
@pytest.mark.parametrize(
    "z0", [75, [50, 75, 40, 60], 45 + 12j, np.outer(40 + HZ / 1e9 - 5j, [1, 1.1, 1.2, 1.3])]
)
def test_a_networks_references_and_waves_change_no_result(z0, s_def):
    pair = coupon()
    pair.renormalize(z0, s_def)
    assert levels_db(pair, reference="100 ohm") == closed_form_db()


@pytest.mark.parametrize("z0_mm", [None, np.array([85, 85, 30, 30]), np.array([50, 50, 50, 50])])
def test_a_mixed_mode_network_is_read_by_its_modes(z0_mm):
    pair = coupon(order="1-3,2-4")
    pair.se2gmm(2, z0_mm)
    assert levels_db(pair, reference="100 ohm") == closed_form_db()
    assert package.inspect_file(pair).warnings == ()


def test_the_differential_part_of_a_network_is_a_pair_and_stale_modes_are_refused():
    pair = coupon(order="1-3,2-4")
    pair.se2gmm(2)
    assert levels_db(pair.subnetwork([0, 1])) == closed_form_db()
    assert package.analyze_tdr(pair.subnetwork([0, 1])).mode == "differential"
    pair.renumber([1, 2], [2, 1])
    with pytest.raises(package.InputError, match="do not fit its z0"):
        package.inspect_file(pair)


def test_a_network_meets_the_checks_and_is_not_changed():
    loud = network(HZ, 1.5 * coupon().s)
    with pytest.raises(package.MeasurementError, match=r"the network: .*Check: gain"):
        package.analyze_loss([(loud, "4 in")])
    assert np.array_equal(loud.s, 1.5 * coupon().s)
    holed = coupon()
    holed.s[7] = np.nan
    assert "1 point with values that are not finite" in package.inspect_file(holed).warnings[0]
    wrong = skrf.Network(frequency=skrf.Frequency.from_f(HZ, unit="GHz"), s=coupon().s)
    assert package.inspect_file(wrong).check == "frequency-unit"
    assert levels_db(wrong, frequency_unit="Hz") == closed_form_db()


def test_networks_that_cannot_be_analysed_are_input_errors():
    for bad in (skrf.Network(), network(HZ, np.zeros((400, 3, 3))), network(HZ, coupon().s, 0)):
        with pytest.raises(package.InputError, match="the network"):
            package.inspect_file(bad)


@pytest.mark.parametrize("name", [*COMMANDS, "read_lots", "read_results", "read_metrics"])
def test_any_bad_argument_is_an_input_error(station, name):
    prepare(station)
    path = save("A/1_L3.s4p", line(HZ, gamma(HZ), 50, 0.1))
    function = getattr(package, name)
    good = {"file": path, "coupons": {path: "0.1 m"}, "paths": path, "recipe": "board"}
    parameters = inspect.signature(function).parameters
    good = {key: value for key, value in good.items() if key in parameters}
    for keyword in parameters:
        for bad in (object(), [None], -1.5, np.zeros((2, 2)), np.array(-1.5), b"\0"):
            with pytest.raises(package.InputError):
                list(function(**good | {keyword: bad}))


def test_ingested_files_are_read_as_lots_and_as_a_table(station):
    prepare(station)
    empty = package.read_metrics()
    paths = [save(f"A/{n}_L3.s4p", coupon(scale=scale)) for n, scale in ((1, 1), (2, 1.2))]
    Path("A/3_L3.s4p").write_text("Not a sweep.")
    when = datetime(2024, 5, 6, 7, 8, tzinfo=UTC)
    first = package.ingest_files(paths[0], "board", operator="=x", tested_at=when, condition="t=1C")
    rest = package.ingest_files(["A"], recipe="board")
    assert (first.stored, rest.stored, rest.unchanged, len(rest.refused)) == (1, 1, 1, 1)
    assert plain(package.read_lots(product="board")) == station.json("lots")
    assert next(package.read_results()).conditions == {"t": "1C"}

    table = package.read_metrics(lot="A")
    header, *rows = csv.reader(io.StringIO(station("results", "--csv").stdout))
    assert (list(table), len(table)) == (header, len(rows))
    assert empty.empty
    pd.testing.assert_series_equal(empty.dtypes, table.dtypes)
    losses = table[(table["metric"] == "loss") & (table["frequency_hz"] == 4e9)]
    assert list(losses["value"]) == pytest.approx([0.36, 0.432], rel=1e-3)
    assert (table["operator"][0], table["tested_at"][0]) == ("=x", when)


def test_the_package_and_an_analysis_load_only_what_they_need(station):
    assert not {"numpy", "sqlalchemy", "typer"} & modules_loaded_by("import station")
    path = save("a.s4p", coupon()).absolute()
    loaded = modules_loaded_by(f"import station; station.analyze_loss({{{str(path)!r}: '4in'}})")
    assert not {"sqlalchemy", "skrf", "pandas"} & loaded
