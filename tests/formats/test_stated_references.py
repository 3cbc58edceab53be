"""What a file states about its references, modes and units is used, or the user is told."""

import numpy as np
import pytest
import skrf

from station.errors import InputError
from station.formats.sweeps import holds_sweep, read_sweep
from station.formats.text import RawFile
from station.formats.waveforms import read_waveform
from station.rf.networks.ports import two_port
from tests.factory import touchstone
from tests.sweep_samples import FOUR, PNA, SHORT, TWO, assert_same, export, read

OPTIONS = "# Hz S RI R 50\n"
VERSION_2 = "[Version] 2.0\n# Hz {} RI R 50\n[Number of Ports] {}\n"


def rows(values, after=""):
    """Version 1's order, which lists a two-port by columns."""
    values = values.transpose(0, 2, 1) if values.shape[1] == 2 else values
    pairs = np.stack([values.real, values.imag], -1).reshape(len(values), -1)
    return "".join(
        f"{hz} {' '.join(map(str, row))}\n{after}" for hz, row in zip(SHORT, pairs, strict=True)
    )


def modes(references_ohm=(100, 100, 25, 25)):
    """D1, D2, C1 and C2, by scikit-rf."""
    net = FOUR.copy()
    net.se2gmm(p=2)
    net.renormalize(np.array(references_ohm))
    return net


@pytest.mark.parametrize(
    ("name", "ohm", "warning"),
    [
        ("port_impedance_matrix.s2p", 42.0, None),
        ("power_waves.s2p", 42.0, None),
        ("modes_85_25.ts", 85.0, None),
        ("sdd_two_port.s2p", 85.0, "100 ohm is assumed"),
        ("mixed_mode_z.ts", 87.8, None),
        ("single_ended_order.ts", 87.8, None),
        ("solver_titles.csv", 46.0, "50 ohm is assumed"),
        ("numbered_rows.csv", 46.0, "50 ohm is assumed"),
        ("magnitude_in_db.csv", 46.0, "50 ohm is assumed"),
        ("../data/port-order/lecroy_mixed_mode.s4p", 109.0, None),
    ],
)
def test_a_case_has_its_known_impedance(station, data, name, ohm, warning):
    path = data.parent / "cases" / name
    assert station.json("analyze", "tdr", path)["impedance_ohm"] == pytest.approx(ohm, abs=0.5)
    warnings = read_sweep(RawFile.read(path)).warnings
    assert warning in " ".join(warnings) if warning else not warnings


@pytest.mark.parametrize("waves", ["power", "pseudo", "traveling"])
def test_complex_port_impedances_are_used_with_their_wave_definition(waves):
    s = skrf.network.renormalize_s(TWO.s, 50, np.array([42 - 9j, 60 + 4j]), waves, waves)
    body = rows(s, "! Port Impedance42 -9 60 4\n")
    found = read(f"! S-parameter uses the {waves} definition\n{OPTIONS}{body}")
    assert_same(found.sweep, TWO)
    assert not found.warnings
    assert "waves are assumed" in read(OPTIONS + body).warnings[0]


@pytest.mark.parametrize(
    "head",
    [
        "! PortZ  Port1:75+j0  Port2:50+j0\n" + OPTIONS,
        "# Hz S RI R 75 50\n",
        VERSION_2.format("S", 2) + "[Reference] 75\n50\n[Network Data]\n",
    ],
)
def test_unequal_references_are_used_wherever_they_stand(head):
    s = skrf.network.renormalize_s(TWO.s, 50, np.array([75, 50]))
    assert_same(read(head + rows(s)).sweep.renormalized(50), TWO)


@pytest.mark.parametrize(
    ("head", "order", "references_ohm"),
    [
        ("!MixedMode\n!UserPortDefinitions,D1,C1,D2,C2\n" + OPTIONS, [0, 2, 1, 3], None),
        ("! 1 -> D1,3\n! 2 -> C1,3\n! 3 -> D2,4\n! 4 -> C2,4\n" + OPTIONS, [0, 2, 1, 3], None),
        (
            OPTIONS
            + "! Port[1] = Comm1\n! Port[2] = Diff1\n! Port[3] = Comm2\n! Port[4] = Diff2\n",
            [2, 0, 3, 1],
            None,
        ),
        (
            VERSION_2.format("S", 4) + "[Reference] 85 85 25 25\n"
            "[Mixed-Mode Order] D1,2 D3,4 C1,2 C3,4\n",
            [0, 1, 2, 3],
            (85, 85, 25, 25),
        ),
        (
            VERSION_2.format("S", 4) + "[Reference] 50 50 60 60\n"
            "[Mixed-Mode Order] D1,2 D3,4 C1,2 C3,4\n",
            [0, 1, 2, 3],
            (100, 120, 25, 30),
        ),
        (VERSION_2.format("Y", 4) + "[Mixed-Mode Order] C1,3 D1,3 D2,4 C2,4\n", [2, 0, 1, 3], None),
        (VERSION_2.format("Z", 4) + "[Mixed-Mode Order] D1,3 D2,4 C1,3 C2,4\n", [0, 1, 2, 3], None),
    ],
)
def test_modes_in_any_order_and_at_any_reference_give_the_pairs_sdd(head, order, references_ohm):
    net = modes(references_ohm) if references_ohm else modes()
    values = net.y if "Hz Y" in head else net.z if "Hz Z" in head else net.s
    found = read(head + rows(values[:, order][:, :, order]), "a.s4p")
    sdd = two_port(found.sweep, found.thru, 100).s
    np.testing.assert_allclose(sdd, modes().s[:, :2, :2], atol=1e-7)
    assert not found.warnings
    assert found.measured.all()


def test_single_ended_ports_are_put_in_their_stated_order():
    order = [2, 0, 3, 1]
    head = VERSION_2.format("S", 4) + "[Mixed-Mode Order] S3 S1 S4 S2\n"
    assert_same(read(head + rows(FOUR.s[:, order][:, :, order]), "a.ts").sweep, FOUR)


@pytest.mark.parametrize(
    ("head", "ohm", "differential", "warning"),
    [
        ("! Sdd11 Sdd21 Sdd12 Sdd22\n# Hz S RI R 100\n", 100, True, None),
        ("! SD1D1 SD2D1 SD1D2 SD2D2\n" + OPTIONS, 100, True, "100 ohm is assumed"),
        ("! Scc11 Scc21 Scc12 Scc22\n" + OPTIONS, 25, False, "common mode"),
        ("! C:\\data\\Sdd21.s2p\n" + OPTIONS, 50, False, None),
        ("! Reference impedance: 75 ohm\n# Hz S RI\n", 75, False, None),
        ("! Reference impedance: 75 ohm\n" + OPTIONS, 50, False, "a comment gives"),
        ("!Data is not renormalized\n# Hz S RI\n", 50, False, "lists no port impedances"),
        (OPTIONS + "! Port Impedance 50 0 9 0 9 0 50 0\n", 50, False, "coupled by up to 9"),
        (OPTIONS + "! Port Impedance 42 0 42 0 42\n", 50, False, "do not fit"),
        (OPTIONS + "# Hz S RI R 75\n", 50, False, "second option line"),
        (OPTIONS + "[Sparse Matrix Mapping]\n", 50, False, "is not known"),
    ],
)
def test_a_statement_is_used_or_gets_a_warning(head, ohm, differential, warning):
    found = read(head + rows(TWO.s))
    assert_same(found.sweep, TWO)
    assert (found.sweep.reference_ohm, found.differential) == (ohm, differential)
    assert warning in " ".join(found.warnings) if warning else not found.warnings


def test_one_balanced_port_gives_its_sdd11_and_conversion_alone_is_refused():
    found = read("! Scc11 Sdc11 Scd11 Sdd11\n" + OPTIONS + rows(TWO.s))
    np.testing.assert_allclose(found.sweep.s, TWO.s[:, 1:, 1:])
    assert (found.sweep.reference_ohm, found.differential) == (100, True)
    with pytest.raises(InputError, match="only the mode conversion"):
        read("! Sdc11 Sdc21 Sdc12 Sdc22\n" + OPTIONS + rows(TWO.s))


@pytest.mark.parametrize(
    ("content", "measured"),
    [
        (OPTIONS + rows(TWO.s * [[0, 0], [1, 0]]), [[0, 0], [1, 0]]),
        (OPTIONS + rows(np.where([[1, 0], [1, 0]], TWO.s, 1e-10)), [[1, 0], [1, 0]]),
        (OPTIONS + rows(TWO.s * [[1e-17, 1], [1, 1e-17]]), [[1, 1], [1, 1]]),
        ("!S1P File: Measurement: S21:\n" + OPTIONS + rows(TWO.s[:, 1:, :1]), [[0, 0], [1, 0]]),
        ("f (Hz),re(S31),im(S31)\n" + rows(TWO.s[:, 1:, :1]).replace(" ", ","), [[0, 0], [1, 0]]),
    ],
    ids=["zeros", "-200 dB", "a solver's match", "one trace", "one column"],
)
def test_a_filler_is_not_a_measurement(content, measured):
    found = read(content, "a.txt")
    assert found.measured.tolist() == np.array(measured, bool).tolist()
    assert found.one_path == (not measured[1][1])
    np.testing.assert_allclose(found.sweep.s[:, 1, 0], TWO.s[:, 1, 0])


@pytest.mark.parametrize("content", [touchstone(TWO), PNA], ids=["Touchstone", "CSV"])
def test_a_stated_frequency_unit_overrules_the_header(content):
    found = read_sweep(RawFile("a", content.encode()), 1e3)
    np.testing.assert_allclose(found.sweep.frequency_hz, SHORT * 1e3)
    assert "read in kHz, as stated, and not in the header's Hz" in found.notes[0]


def test_a_csv_export_has_its_stated_reference_and_a_bare_phase_may_be_in_radians():
    head, *lines = export(["Freq (Hz)", "{}_Magnitude", "{}_Phase"], ",", "db").splitlines()
    table = np.array([line.split(",") for line in lines], float)
    table[:, 2::2] = np.radians(table[:, 2::2])
    body = "\n".join(",".join(map(str, row)) for row in table)
    found = read(f"! Reference impedance: 75 ohm\n{head}\n{body}\n", "a.csv")
    assert_same(found.sweep, TWO)
    assert found.sweep.reference_ohm == 75
    assert ["radians" in warning for warning in found.warnings] == [True]


def test_a_waveform_is_no_sweep_though_its_header_names_a_frequency():
    samples = "".join(f"{i}e-11,0.{i}\n" for i in range(20))
    file = RawFile("a.csv", f"Step frequency,200 kHz\nTime,Volt\n{samples}".encode())
    assert not holds_sweep(file)
    assert read_waveform(file).comments == ("Step frequency,200 kHz", "Time,Volt")
    with pytest.raises(InputError, match="scope's waveform"):
        read_sweep(file)


@pytest.mark.parametrize("at", [0, -1])
def test_a_flood_of_comments_is_refused(at):
    lines = touchstone(TWO).splitlines(keepends=True)
    lines.insert(at, "!\n" * 1_000_001)
    with pytest.raises(InputError, match=r"first 10,000 lines|1,000,000 comments"):
        read("".join(lines))
