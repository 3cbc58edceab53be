import tomllib
from pathlib import Path

import pytest

from station.drafting.names import find_families
from tests.factory import HZ, gamma, line, save


def write(path, length_m, ohm=50):
    save(path, line(HZ, gamma(HZ), ohm, length_m))


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        ("A/1_L3 A/2_L3 B/1_L5", "{lot}/{serial}_{structure}"),
        ("bench-1/A/1_L3 bench-2/A/2_L3", "{station}/{lot}/{serial}_{structure}"),
        ("A/007/L3 A/008/L5", "{lot}/{serial}/{structure}"),
        ("A/L3/007 A/L5/007", "{lot}/{structure}/{serial}"),
        ("W41_007_L3 W41_008_L3", "{lot}_{serial}_{structure}"),
        ("A/SN-1_tx A/SN-1_rx A/SN-2_tx A/SN-2_rx", "{lot}/{serial}_{structure}"),
        ("A/1_L3_4in A/1_L3_69p8mm", "{lot}/{serial}_{structure}_{length}"),
        ("A/SN-001 A/SN-002", "{lot}/{serial}"),
        ("A/bench-1_01 A/bench-2_02", "{lot}/{station}_{serial}"),
        ("A/1_L3_2026_03_04_10_20_30 A/2_L3_2026_03_04_10_25_00", "{lot}/{serial}_{structure}_*"),
        ("A/P1_R2_C3_1_L3_26_03_04 A/P1_R2_C3_2_L3_26_03_04", "{lot}/{serial}"),
        ("A/P1_1_L3_4in_03_04 A/P1_2_L3_8in_03_04", "{lot}/*_{serial}_{structure}_{length}_*_*"),
        ("1_4in 1_8in plug_pair", "{lot}/{serial}_{length}"),
    ],
)
def test_the_pattern_is_found_in_the_paths(names, pattern):
    root = Path("/plant/in")
    [family] = find_families(root, [root / f"{name}.s4p" for name in names.split()])
    assert family.pattern == f"{pattern}.s4p"


def test_a_draft_with_lengths_ingests_and_judges_nothing(station):
    for serial in (1, 2):
        for mm in (100, 200):
            write(f"in/A/{serial}_L3_{mm}mm.s2p", mm / 1000, 49 + serial / 2)
    station("recipe", "init", "in", "--name", 'a "b"', "-o", "draft.toml")
    drafted = tomllib.loads(Path("draft.toml").read_text())["structures"]["L3"]
    assert (drafted["lengths"], drafted["limits"]) == (["100 mm", "200 mm"], [])
    station("recipe", "add", "draft.toml")
    station("ingest", "in", "--recipe", 'a "b"')
    assert [result["verdict"] for result in station.json("results")] == ["unjudged"] * 2
    assert "exists" in station.refusal("recipe", "init", "in", "-o", "draft.toml")


@pytest.mark.parametrize("names", [["1", "2"], ["w_0.34mm", "w_0.40mm"], ["1_8in", "2_8in"]])
def test_a_length_that_the_files_do_not_bear_out_is_asked_for_at_its_line(station, names):
    for name in names:
        write(f"in/A/{name}.s2p", 0.05)
    draft = station.json("recipe", "init", "in", "-o", "draft.toml")
    [need] = draft["needs"]
    assert draft["source"].splitlines()[need["line"] - 1] == 'length = "FILL IN"'
    assert f"line {need['line']}: " in station.refusal("recipe", "add", "draft.toml")


def test_a_folder_without_measurements_is_refused(station):
    Path("notes.txt").write_text("Nothing was measured.")
    assert "no sweep or waveform" in station.refusal("recipe", "init", ".")


def test_names_that_could_be_cut_in_several_places_still_get_a_draft(station):
    for board in ("SN1", "SN2"):
        for name in ("A_B_x", "B_A_x", "A_B_y", "B_A_y"):
            write(f"in/{board}/{name}.s2p", 0.05)
    assert station.json("recipe", "init", "in")["unmatched"] == []
