import re
from pathlib import Path

import numpy as np
import pytest
import skrf

from tests.channels import CK, CR4, KR4, coupling, lines, write

HZ = np.arange(1101) * 25e6
RISING = 0.02 * HZ / HZ[-1]


@pytest.fixture
def channel(station):
    write("thru.s4p", lines(HZ))
    write("next.s4p", coupling(HZ, RISING, 0.1e-9))
    write("fext.s4p", coupling(HZ, RISING / 2, 1.8e-9))
    return "analyze", "channel", "thru.s4p"


def test_the_backplane_from_its_files(station, data):
    folder = data / "backplane-crosstalk"
    given = [word for f in sorted(folder.glob("?ext*")) for word in (f"--{f.name[:4]}", f)]
    found = station.json("analyze", "channel", folder / "thru.s4p", *given, "--spec", KR4, "--com")
    values = [found[key] for key in ("icn_mv", "next_mv", "fext_mv", "fom_ild_db")]
    assert values == pytest.approx([5.8806, 5.3872, 2.3577, 0.18554], rel=0.002)
    assert (found["com_db"], found["limits"][0]["margin"]) == pytest.approx((3.65, 0.65), abs=0.05)
    assert (found["erl_db"], found["warnings"], found["limits"][0]["verdict"]) == (None, [], "pass")


@pytest.fixture(scope="module")
def backplane(data):
    paths = sorted((data / "backplane-crosstalk").glob("*.s4p"))
    return {path.stem: skrf.Network(path)[:2700] for path in paths}


def saved(name, network, order=(0, 1, 2, 3), ohm=50):
    network = network.subnetwork(list(order))
    if ohm != 50:
        network.renormalize(ohm)
    rows = np.column_stack([network.f, network.s.reshape(len(network), -1).view(float)])
    np.savetxt(f"{name}.s4p", rows, "%.9g", header=f"Hz S RI R {ohm}")
    return f"{name}.s4p"


def test_the_backplane_in_another_port_order_with_each_file_its_own_grid_and_reference(
    station, backplane
):
    grids = [slice(1, None, 2), slice(5, None), slice(2, None, 3)] * 2
    files = {
        name: saved(name, network[grid], (0, 3, 2, 1), ohm)
        for (name, network), grid, ohm in zip(
            backplane.items(), grids, (42.5, 75, 50, 50, 45, 42.5), strict=True
        )
    }
    thru = files.pop("thru")
    given = [word for name, file in files.items() for word in (f"--{name[:4]}", file)]
    found = station.json("analyze", "channel", thru, *given, "--spec", KR4, "--com")
    assert (found["thru"], found["warnings"]) == ([[1, 4], [3, 2]], [])
    assert found["icn_mv"] == pytest.approx(5.8806, rel=0.002)
    assert found["com_db"] == pytest.approx(3.65, abs=0.05)


def test_real_files_in_the_wrong_place_or_port_order_are_refused(station, backplane):
    thru, near = (saved(name, backplane[name][::3]) for name in ("thru", "next1"))
    command = "analyze", "channel", "--spec", KR4
    assert "holds crosstalk" in station.refusal(*command, near)
    assert "holds a through path" in station.refusal(*command, thru, "--next", thru)
    for name, order in (("next1", (0, 2, 1, 3)), ("fext1", (0, 1, 3, 2))):
        other = saved("other", backplane[name][::3], order)
        assert "port order" in station.refusal(*command, thru, f"--{name[:4]}", other)


@pytest.mark.parametrize(("ports", "ohm", "warned"), [(4, 50, 0), (2, 100, 0), (2, 50, 1)])
def test_erl_from_a_four_port_or_from_its_differential_mode(station, ports, ohm, warned):
    file = write(f"lines.s{ports}p", lines(np.arange(2701) * 2e7), ports, ohm)
    found = station.json("analyze", "channel", file, "--spec", CK)
    assert found["erl_db"] == pytest.approx(14.765, abs=0.05)
    assert [found[key] for key in ("icn_mv", "fom_ild_db", "com_db")] == [None] * 3
    assert len(found["warnings"]) == warned


def test_a_users_copy_of_a_built_in_is_held_to_its_own_limits(station, channel):
    assert [one["name"] for one in station.json("spec", "list")] == [CR4, KR4, CK]
    more = """
    [[limits]]
    metric = "psnext_loss"
    line = [{ start = "1 GHz", stop = "11 GHz", constant = 45 }]
    [[limits]]
    metric = "loss_deviation"
    line = [{ start = "1.01 GHz", stop = "10.01 GHz", constant = 1 }]
    [[limits]]
    metric = "fext_loss"
    line = [{ start = "1 GHz", stop = "40 GHz", constant = 10 }]
    """
    Path("mine.toml").write_text(station("spec", "show", CR4).stdout + more)
    command = *channel, "--next", "next.s4p", "--fext", "fext.s4p", "--spec", "mine.toml"
    found = station.json(*command)
    limits = {row["metric"]: row for row in found["limits"]}
    assert limits["psnext_loss"]["margin"] == pytest.approx(-20 * np.log10(0.008) - 45)
    verdicts = [limits[name]["verdict"] for name in ("psnext_loss", "loss_deviation", "fext_loss")]
    assert verdicts == ["fail", "pass", "unjudged"]
    assert found["warnings"][-1].startswith("FEXT loss has no valid measurement in a part")
    shown = station(*command).stdout
    assert re.search(r"Power-sum NEXT loss +11 GHz +41.94 dB +45.00 dB +- +-3.06 dB +fail", shown)
    assert "Unconfirmed: The parameters are KR4's" in shown


def test_com_does_not_pass_without_its_crosstalk(station, channel):
    found = station.json(*channel, "--spec", KR4, "--com")
    assert (found["com_db"] > 3, found["limits"][0]["verdict"]) == (True, "unjudged")
    assert ["left out of COM" in warning for warning in found["warnings"]] == [True]


def test_files_in_the_wrong_place_are_noticed(station, channel):
    command = *channel, "--spec", KR4
    assert "thru.s4p: holds a through path" in station.refusal(*command, "--fext", "thru.s4p")
    assert "no through path" in station.refusal(*channel[:2], "next.s4p", "--spec", KR4)
    assert "both near" in station.refusal(*command, "--next", "next.s4p", "--fext", "next.s4p")
    twice = station.json(*command, "--next", "next.s4p", "--next", "next.s4p", "--fext", "fext.s4p")
    assert ["counts twice" in warning for warning in twice["warnings"]] == [True]
    swapped = station.json(*command, "--next", "fext.s4p", "--fext", "next.s4p")
    assert ["belongs with --next" in warning for warning in swapped["warnings"]] == [True]
    mixed = *channel[:2], write("d.s2p", lines(HZ), 2, 100), "--spec", KR4, "--next", "next.s4p"
    assert "State it with --thru" in station.refusal(*mixed)
    found = station.json(*mixed, "--thru", "1-3,2-4")
    assert found["next_mv"] == pytest.approx(twice["next_mv"] / 2**0.5)


def test_a_sweep_that_gives_nothing_is_refused(station):
    file = write("narrow.s4p", lines(HZ[:400]))
    said = station.refusal("analyze", "channel", file, "--spec", KR4, "--com")
    assert "No value for FOM_ILD and COM" in said and said.count("too narrow") == 1
    assert KR4 in station.refusal("analyze", "channel", file, "--spec", "kr4")


def test_crosstalk_of_a_pair_that_is_not_connected_is_refused(station, channel):
    unplugged = coupling(HZ, 1e-5 + 0 * HZ)
    unplugged.s[:, 0, 0] = np.exp(-2j * np.pi * HZ * 20e-12)
    command = *channel, "--spec", KR4, "--next", write("unplugged.s4p", unplugged)
    assert "not connected" in station.refusal(*command)
    assert station.json(*command, "--accept", "contact")["accepted"] == ["contact"]


def test_crosstalk_that_was_measured_only_backwards_counts(station, channel):
    both = coupling(HZ, RISING)
    command = *channel, "--spec", KR4, "--next"
    expected_mv = station.json(*command, write("both.s2p", both, 2, 100))["next_mv"]
    both.s[:, 1, 0] = 0
    found = station.json(*command, write("back.s2p", both, 2, 100))
    assert found["next_mv"] == pytest.approx(expected_mv)


def test_no_limit_on_a_reflection_passes_with_one_end_not_measured(station):
    network = lines(HZ)
    network.s[:, 1, 1] = 0
    found = station.json("analyze", "channel", write("thru.s4p", network), "--spec", CR4)
    verdicts = {row["metric"]: row["verdict"] for row in found["limits"]}
    names = "return_loss", "reflected_conversion", "common_return_loss"
    assert [verdicts[name] for name in names] == ["unjudged"] * 3
