"""Files of more than four ports. All networks here are random numbers, not measurements."""

from pathlib import Path

import numpy as np
import pytest
import skrf

from station.errors import InputError
from station.formats.sweeps import read_sweep
from station.formats.text import RawFile
from station.formats.touchstone import format_touchstone
from station.rf.networks.network import Sweep

HZ = np.array([1e9, 2e9, 3e9])


def random_network(ports, z0=50.0):
    rng = np.random.default_rng(ports)
    s = rng.normal(size=(len(HZ), ports, ports, 2)).view(complex)[..., 0] / (8 * ports**0.5)
    return skrf.Network(f=HZ, f_unit="Hz", s=s + s.mT, z0=z0, name="random")


def data(values, per_line=8):
    """Wrap each frequency's values as they come, without regard to the rows of the matrix."""
    text = ""
    for hz, row in zip(HZ, values, strict=True):
        words = [repr(number) for number in np.ravel(row).copy().view(float).tolist()]
        lines = (" ".join(words[at : at + per_line]) for at in range(0, len(words), per_line))
        text += f"{hz} " + "\n".join(lines) + "\n"
    return text


def version_2(values, ports, keywords=""):
    head = f"[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] {ports}\n{keywords}\n"
    return f"{head}[Network Data]\n{data(values)}[End]\n"


def read(text, name="cable.ts"):
    return read_sweep(RawFile(name, text.encode()))


def modes_of(network):
    """scikit-rf pairs ports 1 and 2, 3 and 4 and so on, and lists the differential modes first."""
    modes = network.copy()
    modes.se2gmm(p=network.nports // 2)
    return modes.s


@pytest.mark.parametrize("ports", [3, 6, 16, 64])
@pytest.mark.parametrize("name", ["cable.s{}p", "cable.txt"])
def test_what_scikit_rf_writes_is_read(ports, name):
    network = random_network(ports)
    network.s = network.s * np.arange(1, ports + 1) / ports
    found = read(network.write_touchstone(return_string=True, form="db"), name.format(ports))
    np.testing.assert_allclose(found.sweep.s, network.s, atol=1e-12)
    assert (found.pairs, found.warnings) == ((), ())


@pytest.mark.parametrize("ports", [3, 6, 16])
def test_scikit_rf_reads_what_is_written(ports, tmp_path):
    s = random_network(ports).s * np.arange(1, ports + 1) / ports
    path = tmp_path / f"cable.s{ports}p"
    path.write_text(format_touchstone(Sweep(HZ, s, 50.0), []))
    np.testing.assert_allclose(skrf.Network(path).s, s, atol=1e-9)


@pytest.mark.parametrize("per_line", [2, 6, 1000])
def test_rows_may_be_wrapped_anywhere(per_line):
    s = random_network(12).s
    assert np.array_equal(read("# Hz S RI R 50\n" + data(s, per_line), "a.s12p").sweep.s, s)


@pytest.mark.parametrize(
    ("form", "cells"), [("Upper", np.triu_indices), ("Lower", np.tril_indices)]
)
def test_half_a_matrix_with_a_reference_for_each_port(form, cells):
    network = random_network(8, z0=np.tile([50.0, 42.0, 75.0, 50.0], (len(HZ), 2)))
    keywords = f"[Reference] 50 42 75\n50 50\n42 75 50\n[Matrix Format] {form}"
    found = read(version_2(network.s[:, *cells(8)], 8, keywords))
    network.renormalize(50)
    np.testing.assert_allclose(found.sweep.s, network.s, atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_mixed_mode_data_in_any_order_give_scikit_rfs_ports_and_their_pairs(seed):
    network, rng = random_network(16), np.random.default_rng(seed)
    port, order = rng.permutation(16) + 1, rng.permutation(16)
    pairs = [tuple(pair) for pair in port.reshape(-1, 2).tolist()]
    words = np.array([f"{mode}{a},{b}" for mode in "DC" for a, b in pairs])[order]
    keyword = f"[Mixed-Mode Order] {' '.join(words[:5])}\n{' '.join(words[5:])}"
    found = read(version_2(modes_of(network)[:, order][:, :, order], 16, keyword))
    np.testing.assert_allclose(found.sweep.s[:, port - 1][:, :, port - 1], network.s, atol=1e-9)
    assert found.pairs == tuple(sorted(pairs, key=min))
    assert found.thru is None


def test_pairs_and_single_wires_may_share_a_file():
    network = random_network(6)
    modes = network.copy()
    modes.se2gmm(p=2)
    found = read(version_2(modes.s, 6, "[Mixed-Mode Order] D1,2 D3,4 C1,2 C3,4 S5 S6"))
    np.testing.assert_allclose(found.sweep.s, network.s, atol=1e-9)
    assert found.pairs == ((1, 2), (3, 4))


ENDS = [f"{mode}{end}" for mode in ("Diff", "Comm") for end in range(1, 13)]


@pytest.mark.parametrize(
    "head",
    [
        "".join(f"! Port[{row}] = {name}\n" for row, name in enumerate(ENDS, 1)),
        "".join(f"! S({row},{column})\n" for row in ENDS for column in ENDS),
        "[Number of Ports] 24\n[Reference]" + " 100" * 12 + " 25" * 12 + "\n",
    ],
    ids=["port names", "labels", "references"],
)
def test_mixed_mode_data_are_known_without_the_keyword(head):
    network = random_network(24)
    found = read(f"# Hz S RI R 50\n{head}{data(modes_of(network))}", "a.s24p")
    np.testing.assert_allclose(found.sweep.s, network.s, atol=1e-9)
    assert found.pairs == tuple((port, port + 1) for port in range(1, 24, 2))


@pytest.mark.parametrize(
    "head",
    [
        "[Mixed-Mode Order] " + " ".join(f"D{port},{port + 1}" for port in range(1, 16, 2)),
        "\n".join(f"! Port[{port}] = Diff{port}" for port in range(1, 9)),
        "! " + " ".join(f"Sdd{row}{column}" for row in range(1, 9) for column in range(1, 9)),
        "! MixedMode",
    ],
)
def test_modes_that_do_not_give_the_ports_are_refused(head):
    with pytest.raises(InputError, match="Export it single-ended"):
        read(version_2(random_network(8).s, 8, head))


def test_over_64_ports_are_refused():
    with pytest.raises(InputError, match="has 66 ports, and a file may have 1 to 64"):
        read("# Hz S RI R 50\n" + data(np.zeros((3, 66, 66), complex)), "a.txt")


def test_a_file_that_ends_inside_a_frequency_is_refused():
    lines = data(random_network(16).s).splitlines(keepends=True)
    with pytest.raises(InputError, match="is cut short"):
        read("# Hz S RI R 50\n" + "".join(lines[:-3]), "a.s16p")


@pytest.mark.parametrize("command", ["tdr", "cable", "loss"])
def test_a_command_for_one_line_points_to_the_assembly(station, command):
    Path("a.s8p").write_text("# Hz S RI R 50\n" + data(random_network(8).s))
    arguments = ["a.s8p=4in"] if command == "loss" else ["a.s8p"]
    assert "station analyze assembly" in station.refusal("analyze", command, *arguments)
