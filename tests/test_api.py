import inspect

import pytest

import station as package
from tests.factory import coupon, prepare, save
from tests.processes import modules_loaded_by


def test_the_public_names_and_their_arguments_stay():
    assert package.__all__ == [
        "DatabaseError",
        "InputError",
        "MeasurementError",
        "StationError",
        "__version__",
        "analyze_loss",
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
    ]
    assert list(inspect.signature(package.read_results).parameters) == ["lot", "product", "db"]


def test_the_functions_give_what_the_commands_do(station):
    prepare(station)
    path = save("A/1_L3.s4p", coupon())
    report = package.analyze_loss({path: "4 in"}, at=["4 GHz", "40 GHz"], prober="probe")
    assert (report.method, report.usable_to_hz, len(report.warnings)) == ("lut", 20e9, 1)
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
