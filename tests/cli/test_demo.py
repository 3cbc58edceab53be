from pathlib import Path

import pytest

from station.simulate import cable_production, production


def test_the_demo_says_that_it_is_simulated_and_how_to_see_it(demo):
    printed = (demo.parent / "demo.out").read_text(encoding="utf-8")
    assert "SIMULATED" in printed.splitlines()[0]
    assert "station serve --db" in printed.splitlines()[-1]
    assert "SIM-36" in printed
    assert {"SIMULATED" in path.read_text()[:80] for path in demo.rglob("*.s?p")} == {True}


def test_only_the_etched_and_drifted_lots_fail_and_the_missed_pad_is_measured_again(station, demo):
    db = ("--db", demo / "simulated.db", "--recipe", "simulated-backplane")
    failing = [lot["lot"] for lot in station.json("lots", *db) if lot["boards"]["fail"]]
    assert failing == ["SIM-07", "SIM-23", "SIM-33", "SIM-34", "SIM-35", "SIM-36"]
    tests = station.json(
        "results", *db, "--all", "--lot", "SIM-09", "--serial", "004", "--structure", "L3"
    )
    assert [test["verdict"] for test in tests] == ["error", "pass"]


def test_the_worn_probe_fails_its_checks_and_results_say_so(station, demo):
    db = ("--db", demo / "simulated.db")
    failed = [c for c in station.json("lut", "wear", *db) if not c["passed"]]
    assert [check["station"] for check in failed] == ["bench-2"] * 2
    warned = {
        (r["lot"], r["station"])
        for r in station.json("results", *db)
        if "failed its check" in " ".join(r["warnings"])
    }
    assert warned == {(f"SIM-{lot}", "bench-2") for lot in (17, 18, 19, 20)}


def test_one_lot_is_released_with_a_scrapped_board_and_another_is_shown_held(station, demo):
    db = ("--db", demo / "simulated.db")
    released = station.json("lot", "status", "SIM-07", *db)
    assert (released["state"], released["quantities"]["scrapped"]) == ("released", 1)
    assert list(released["plan"]["facts"]) == ["customer", "part_number", "order", "laminate_batch"]
    printed = (demo.parent / "demo.out").read_text(encoding="utf-8")
    assert "Lot SIM-23 of simulated-backplane: HELD" in printed.partition("station lot status")[2]
    certificate = (demo / "certificate.html").read_text(encoding="utf-8")
    assert "Simulated plant" in certificate and "Impedance: 5 boards" in certificate


def test_it_can_be_run_twice_and_leaves_the_users_database_alone(station, monkeypatch):
    monkeypatch.setattr(production, "LOTS", 2)
    monkeypatch.setattr(cable_production, "CABLE_LOTS", 1)
    monkeypatch.setenv("STATION_DB", "mine.db")
    first, second = station("demo").stdout, station("demo").stdout
    assert first == second
    assert [path.name for path in Path().iterdir()] == ["station-demo"]


def test_it_does_not_take_over_a_folder_of_the_users(station):
    Path("mine/boards").mkdir(parents=True)
    assert "the demo did not make it" in station.refusal("demo", "--folder", "mine")
    assert Path("mine/boards").exists()


def test_each_planted_fault_is_flagged_and_nothing_else(station, demo):
    results = station.json("results", "--db", demo / "simulated.db")
    found = {
        (r["lot"], r["serial"]): (f["kind"], f["position_m"], r["verdict"])
        for r in results
        for f in r["faults"]
    }
    # A swap is a fault in each of its two pairs.
    assert sum(len(r["faults"]) for r in results) == len(found) + 1
    assert found == {
        ("SIM-07", "003"): ("soft", pytest.approx(0.040, abs=0.002), "fail"),
        ("SIM-23", "005"): ("soft", pytest.approx(0.065, abs=0.002), "fail"),
        ("SIM-C04", "002"): ("resistive", pytest.approx(0.12, abs=0.01), "fail"),
        ("SIM-C08", "001"): ("soft", pytest.approx(1.30, abs=0.01), "fail"),
        ("SIM-C08", "003"): ("soft", pytest.approx(1.34, abs=0.01), "pass"),
        ("SIM-C12", "004"): ("open", pytest.approx(0.75, abs=0.01), "fail"),
        ("SIM-Q01", "002"): ("swapped", None, "fail"),
    }
    assert {r["verdict"] for r in results if r["structure"] == "pair" and not r["faults"]} == {
        "pass"
    }


def test_only_the_leaky_four_pair_cable_fails_a_limit_and_that_is_on_crosstalk(station, demo):
    results = station.json("results", "--db", demo / "simulated.db", "--lot", "SIM-Q01")
    assert [r["verdict"] for r in results] == ["pass", "fail", "pass", "fail", "pass"]
    assert not any(r["warnings"] for r in results)
    assert {
        (r["serial"], m["name"], m["pair"])
        for r in results
        for m in r["metrics"]
        if m["verdict"] == "fail"
    } == {("004", "psnext_loss_margin", pair) for pair in ("RX1", "RX2")}
