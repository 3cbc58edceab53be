from pathlib import Path

import pytest

from station.errors import InputError
from station.ingest.identify import Identifier
from station.ingest.manifest import read_manifest
from station.recipes.patterns import FilePattern
from station.recipes.recipe import parse_recipe


def batch(tmp_path, files, names, structure='length = "4 in"', manifest=None):
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    recipe = parse_recipe(f'name = "r"\nfiles = "{files}"\n[structures.L3]\n{structure}')
    if manifest:
        (tmp_path / "m.csv").write_text(manifest)
        return Identifier(recipe, {}, read_manifest(tmp_path / "m.csv")).batch([tmp_path])
    return Identifier(recipe).batch([tmp_path])


@pytest.mark.parametrize(
    ("files", "name", "lot", "serial"),
    [
        ("{lot}/{serial}_{structure}.s4p", "deep/down/W_12/SN_007_l3.S4P", "W_12", "SN_007"),
        ("{lot}-{serial}.s4p", "A-007.s4p", "A", "007"),
        ("{lot}/{serial}_*.s4p", "A/007_2026_01_02.s4p", "A", "007"),
        ("{lot}/{lot}_{serial}.s4p", "A_1/A_1_007.s4p", "A_1", "007"),
        ("({lot}) {serial}+.s4p", "(A) 007+.s4p", "A", "007"),
    ],
)
def test_a_pattern_gives_the_lot_and_the_serial(tmp_path, files, name, lot, serial):
    [[found]] = batch(tmp_path, files, [name]).groups
    assert (found.subject.lot, found.subject.serial, found.subject.structure) == (lot, serial, "L3")


def test_a_name_with_two_readings_is_refused(tmp_path):
    [refusal] = batch(tmp_path, "{lot}_{serial}.s4p", ["A_1_007.s4p"]).refusals
    assert "could be 'A' or 'A_1'" in refusal.reason


@pytest.mark.parametrize(
    ("files", "names"),
    [
        ("{lot}/{serial}_{length}.s4p", ["A/1_8IN.s4p", "A/1_63p5mm.s4p"]),
        ("{lot}/{serial}_{length}in.s4p", ["A/1_8in.s4p", "A/1_2.5in.s4p"]),
        ("{lot}/{length}/{serial}.s4p", ["A/8 inch/1.s4p", "A/2,5 inch/1.s4p"]),
    ],
)
def test_lengths_are_read_in_any_spelling_and_ordered(tmp_path, files, names):
    [group] = batch(tmp_path, files, names, 'lengths = ["8 in", "2.5 in"]').groups
    assert [(f.path, f.length_m) for f in group] == [
        (tmp_path / names[1], 0.0635),
        (tmp_path / names[0], 0.2032),
    ]


def test_retests_of_several_lengths_are_not_mixed(tmp_path):
    names = [f"A/1_{length}_{when}.s4p" for when in ("am", "pm") for length in ("4in", "8in")]
    found = batch(tmp_path, "{lot}/{serial}_{length}_*.s4p", names, 'lengths = ["4 in", "8 in"]')
    assert [[f.path for f in group] for group in found.groups] == [
        [tmp_path / name for name in names[:2]],
        [tmp_path / name for name in names[2:]],
    ]


def test_a_length_that_the_recipe_lacks_is_refused(tmp_path):
    [refusal] = batch(tmp_path, "{lot}/{serial}_{length}.s4p", ["A/1_5in.s4p"]).refusals
    assert "the recipe expects 4 in" in refusal.reason


def test_a_bad_row_of_a_manifest_refuses_its_file_alone(tmp_path):
    manifest = "file,lot,serial,tested_at\nd\\a.s4p,A,1,\nb.s4p,A,2,03/04/2026\ngone.s4p,A,3,\n"
    found = batch(tmp_path, "{lot}-{serial}.s4p", ["d/a.s4p", "b.s4p"], manifest=manifest)
    assert [group[0].subject.serial for group in found.groups] == ["1"]
    causes = {Path(r.files[0]).name: r.reason for r in found.refusals}
    assert "more than one date" in causes["b.s4p"]
    assert "line 4" in causes["gone.s4p"]


@pytest.mark.parametrize("structures", [["L1", "L14"], ["L14", "L1"]])
def test_a_structure_is_not_taken_for_one_whose_name_starts_its_own(structures):
    starred = FilePattern("{serial}_{structure}*.s4p", structures)
    assert starred.match("007_L14.s4p") == {"serial": "007", "structure": "L14"}
    assert starred.match("007_L1_4.s4p") == {"serial": "007", "structure": "L1"}


@pytest.mark.parametrize("names", [["L3", "L3_diff"], ["L3_diff", "L3"]])
def test_the_longest_structure_or_role_is_taken_before_a_separator(names):
    found = FilePattern("{structure}_{serial}.s4p", names).match("L3_diff_007.s4p")
    assert found == {"structure": "L3_diff", "serial": "007"}
    found = FilePattern("{role}_{serial}.s4p", ["cable"], names).match("L3_diff_007.s4p")
    assert (found["role"], found["serial"]) == ("L3_diff", "007")


@pytest.mark.parametrize("pattern", ["{structure}{serial}.s4p", "{structure}{serial}_*.s4p"])
def test_with_no_separator_the_longer_structure_is_taken_only_if_it_is_listed_first(pattern):
    name = pattern.format(structure="L14", serial="007").replace("*", "x")
    assert FilePattern(pattern, ["L14", "L1"]).match(name) == {"structure": "L14", "serial": "007"}
    with pytest.raises(InputError, match="could be 'L14' or 'L1'"):
        FilePattern(pattern, ["L1", "L14"]).match(name)
