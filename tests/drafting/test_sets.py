import tomllib
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from station.drafting.sets import find_set
from station.recipes.patterns import FilePattern
from station.rf.networks.ports import of_ports
from station.simulate.assembly import Assembly
from station.simulate.cable import Cable
from tests.paper_cables import as_touchstone

ROOT = Path("/plant/in")
HZ = np.linspace(20e6, 4e9, 200)


def files_of(roles, form="A/{serial}/{role}", serials=("SN1", "SN2")):
    names = (form.format(serial=serial, role=role) for serial in serials for role in roles.split())
    return [ROOT / f"{name}.s4p" for name in names]


@pytest.mark.parametrize(
    "form",
    [
        "A/{serial}/{role}",
        "A/{serial}_{role}",
        "A/{serial}/{serial}_{role}",
    ],
)
@pytest.mark.parametrize(
    ("thru", "near"),
    [
        ("thru_{pair}", "next_{pair}_{aggressor}"),
        ("THRU{pair}", "NEXT{pair}{aggressor}"),
        ("through-{pair}", "next-{pair}-from-{aggressor}"),
        ("thru_{pair}", "next_{aggressor}_to_{pair}"),
        ("thru_{pair}", "next_{aggressor}-to-{pair}"),
        ("thru{pair}", "next{aggressor}to{pair}"),
        ("{pair}_thru", "{pair}_{aggressor}_next"),
    ],
)
def test_the_roles_and_the_pattern_are_found_in_the_names(form, thru, near):
    roles = [thru.format(pair=pair) for pair in "12"]
    roles += [near.format(pair=a, aggressor=b) for a, b in permutations("12")]
    files = files_of(" ".join(roles), form)
    family = find_set(ROOT, files)
    assert family.roles == {"thru": thru, "next": near}
    assert family.pairs == {"1": {"next": ["2"]}, "2": {"next": ["1"]}}
    fields = FilePattern(family.pattern, ["cable"], family.role_names).match(files[-1].as_posix())
    assert (fields["lot"], fields["serial"], fields["role"]) == ("A", "SN2", roles[-1])


def test_one_victim_has_aggressors_with_no_through_file():
    family = find_set(ROOT, files_of("thru next1 next2 fext1"))
    assert family.pairs == {"victim": {"next": ["1", "2"], "fext": ["1"]}}


@pytest.mark.parametrize("near", ["next_A_B next_A_C next_B_C", "next_B_A next_C_A next_C_B"])
def test_near_end_crosstalk_that_is_measured_once_counts_for_both_pairs(near):
    family = find_set(ROOT, files_of(f"thru_A thru_B thru_C {near}"))
    assert family.roles["next_once"] is True
    assert {pair: "".join(own["next"]) for pair, own in family.pairs.items()} == {
        "A": "BC",
        "B": "AC",
        "C": "AB",
    }


def test_a_set_that_lacks_a_file_does_not_shorten_the_recipe():
    files = files_of("thru_A thru_B fext_A_B fext_B_A", serials="123")
    assert len(find_set(ROOT, files[1:]).role_names) == 4


@pytest.mark.parametrize("roles", ["thru line", "next1 next2", "L3 L5"])
def test_without_both_through_and_crosstalk_files_there_is_no_set(roles):
    assert find_set(ROOT, files_of(roles)) is None


@pytest.mark.parametrize("one_file", [True, False])
def test_an_assemblys_draft_judges_the_crosstalk_of_every_pair(station, one_file):
    sweep = Assembly((Cable(1),) * 2).sweep(HZ)
    parts = {"1/thru_1": (1, 3, 2, 4), "1/thru_2": (5, 7, 6, 8), "1/next_1_2": (5, 1, 6, 2)}
    for name, ports in ({"1": range(1, 9)} if one_file else parts).items():
        path = Path(f"in/A/{name}.s{len(ports)}p")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(as_touchstone(of_ports(sweep, tuple(ports))))
    source = station.json("recipe", "init", "in")["source"]
    [drafted] = tomllib.loads(source)["structures"].values()
    if one_file:
        assert drafted["pairs"] == {"1": "1-3,2-4", "2": "5-7,6-8"}
    else:
        assert drafted["thru"] == "1-2,3-4"
    limit = 'limits = [{ metric = "psnext_loss", at = "2 GHz", min = "20 dB" },'
    source = source.replace('length = "FILL IN"', 'length = "1 m"').replace("limits = [", limit)
    Path("draft.toml").write_text(source)
    station("recipe", "add", "draft.toml")
    station("ingest", "in", "--recipe", "in")
    [result] = station.json("results")
    judged = {metric["pair"] for metric in result["metrics"] if metric["name"] == "psnext_loss"}
    assert (result["verdict"], judged) == ("pass", {"1", "2"})
