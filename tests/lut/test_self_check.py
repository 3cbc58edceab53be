from tests.lut_samples import solver_table


def test_check_finds_where_the_table_is_too_coarse(station):
    station("lut", "import", solver_table((20, 30, 40, 50, 60, 150, 240)))
    report = station.json(
        "lut", "check", "--length", "1in", "--at", "16GHz", "--tolerance", "0.005dB/in"
    )
    errors = [entry["errors_db_per_in"][0] for entry in report["entries"]]
    assert errors[0] is None and errors[-1] is None
    assert errors[5] > 20 * errors[2]
    assert all(entry["passive"] for entry in report["entries"])
    assert any(f"via_through_mil={mil} " in report["suggestions"][0]["key"] for mil in (105, 195))
    assert (
        "Add an entry at p"
        in station("lut", "check", "--length", "1in", "--tolerance", "0.005dB/in").stdout
    )


def test_check_says_when_there_is_no_interpolation_to_check(station):
    station("lut", "import", solver_table((20, 30)))
    assert "interpolation cannot be checked" in station("lut", "check").stdout
