import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from station.errors import InputError
from station.formats.touchstone import format_touchstone
from tests.factory import network, touchstone, with_noise
from tests.sweep_samples import FOUR, TWO, assert_same, by_scikit_rf, read


@settings(max_examples=60)
@given(
    st.integers(0, 2**32),
    st.sampled_from([1, 2, 4]),
    st.sampled_from(["ri", "ma", "db"]),
    st.sampled_from(["Hz", "kHz", "MHz", "GHz"]),
    st.sampled_from([25, 42.5, 50, 100]),
    st.sampled_from(["1.0", "2.0"]),
)
def test_what_scikit_rf_writes_is_read_back(seed, ports, form, unit, ohm, version):
    rng = np.random.default_rng(seed)
    hz = np.cumsum(rng.uniform(1e6, 1e9, rng.integers(1, 30)))
    net = with_noise(network(hz, np.zeros((len(hz), ports, ports)), ohm), 0.3, seed)
    net.frequency.unit = unit
    content = net.write_touchstone("a", form=form, version=version, return_string=True)
    found = read(content, f"a.s{ports}p").sweep
    assert_same(found, net)
    assert found.reference_ohm == ohm


@pytest.mark.parametrize("net", [TWO.s11, TWO, FOUR])
def test_what_is_written_here_is_read_by_scikit_rf(net):
    name = f"a.s{net.nports}p"
    sweep = read(touchstone(net), name).sweep
    assert_same(sweep, by_scikit_rf(format_touchstone(sweep, ["a\nb"]), name))


SAVED = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda t: t.encode("utf-16-be"),
    "Windows code page": lambda t: ("! 23 °C, Prüfplatz\n" + t).encode("cp1252"),
    "old Mac line ends": lambda t: t.replace("\n", "\r"),
    "tabs": lambda t: t.replace(" ", "\t"),
    "one row for each frequency": lambda t: re.sub(r"\n(?=-?\d\.)", " ", t),
    "upper case": str.upper,
    "decimal commas": lambda t: t.replace(".", ","),
    "empty rows and remarks": lambda t: t.replace("\n", " ! x\n\n"),
    "no last line end": str.rstrip,
    "end-of-file mark": lambda t: t + "\x1a",
    "a title": lambda t: "Coupon 12, layer 3\n" + t,
    "semicolons": lambda t: (
        t[: t.index("R 50")]
        + "R 50\n"
        + t.partition("R 50\n")[2].replace(".", ",").replace(" ", ";")
    ),
}


@pytest.mark.parametrize("net", [TWO, FOUR], ids=["two-port", "four-port"])
@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_people_save_it_gives_the_clean_files_result(net, how):
    assert_same(read(SAVED[how](touchstone(net)), f"A.S{net.nports}P").sweep, net)


def test_the_data_say_how_many_ports_there_are_where_the_name_does_not():
    assert_same(read(touchstone(FOUR), "export.txt").sweep, FOUR)
    assert "holds a 4-port" in read(touchstone(FOUR), "a.s2p").warnings[0]


def test_a_repeated_frequency_a_lost_point_and_a_falling_sweep_are_tidied():
    head, rows = touchstone(TWO).splitlines()[:2], touchstone(TWO).splitlines()[2:]
    assert_same(read("\n".join([*head, *rows[:5], *rows[4:], ""])).sweep, TWO)
    assert_same(read("\n".join([*head, *rows[::-1], ""])).sweep, TWO)
    lost = read("\n".join([*head, *rows, "3e10" + " nan" * 8, ""]))
    assert_same(lost.sweep, TWO)
    assert "not finite" in lost.warnings[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t[:-40], "cut short"),
        (lambda t: t[:-8], "cut short inside its last number"),
        (lambda t: t + t, "Save one sweep per file"),
        (lambda t: t.replace("\n1050000000 ", "\n1050000000 x"), "line 5: 'x"),
        (
            lambda t: t.replace("\n1050000000 ", "\n1050000000 0 "),
            "line 5: a value is missing or extra",
        ),
        (lambda t: t.replace("RI", "XY"), "'xy' is not a Touchstone option"),
        (lambda t: t.replace("R 50", "R 0"), "not a reference impedance"),
        (lambda t: "[Version] 2.0\n[Number of Frequencies] 41\n" + t, "states 41 frequencies"),
        (lambda t: "<html>\n<body>404</body>", "not a Touchstone file"),
    ],
)
def test_a_broken_file_is_refused_with_its_name_and_cause(change, cause):
    with pytest.raises(InputError, match=r"^a\.s2p: ") as refusal:
        read(change(touchstone(TWO)))
    assert cause in str(refusal.value)


@pytest.mark.parametrize("filler", ["0 0", "1e-10 0"])
def test_the_points_that_a_stopped_sweep_did_not_reach_are_left_out(filler):
    rows = [f"{ghz} {'0.1 0.2' if ghz < 4 else filler}\n" for ghz in range(1, 7)]
    found = read("# GHz S RI R 50\n" + "".join(rows), "a.s1p")
    assert found.sweep.frequency_hz.tolist() == [1e9, 2e9, 3e9]
    assert ["last 3 points" in warning for warning in found.warnings] == [True]
    assert len(read("# GHz S RI R 50\n" + "".join(rows[3:]), "a.s1p").sweep.s) == 3
