import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from station.analysis.inspection import inspect
from station.analysis.measurement import read_measurement
from station.errors import InputError
from station.formats import sweep_file, text
from station.formats.sweeps import read_sweep
from station.formats.text import RawFile
from tests.factory import touchstone
from tests.sweep_samples import FOUR, PNA, TWO, by_scikit_rf, read


def test_a_pickle_is_refused_and_never_loaded(tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    for protocol in (0, 4):
        with pytest.raises(InputError):
            read(pickle.dumps(Marker(), protocol))
    assert not (tmp_path / "ran").exists()


def test_a_file_beyond_the_limits_is_refused(tmp_path, monkeypatch):
    with (tmp_path / "huge.s4p").open("wb") as huge:
        huge.truncate(text.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 500 MiB"):
        RawFile.read(tmp_path / "huge.s4p")
    monkeypatch.setattr(sweep_file, "MAX_POINTS", 39)
    with pytest.raises(InputError, match="the limit is 39"):
        read(touchstone(TWO))


PIECES = [
    "\n",
    " ",
    ",",
    ";",
    "!",
    "#",
    "[",
    "]",
    "-",
    "0",
    "1e308",
    "1e-320",
    "nan",
    "inf",
    "\0",
    "é",
    '"',
    " Z ",
    " Y ",
    " DB ",
]
PIECES += [
    "[Version] 2.0\n",
    "[Number of Ports] 4\n",
    "[Matrix Format] Lower\n",
    "[Reference] 50 75\n",
    "[Mixed-Mode Order] D1,2\n",
]


@settings(max_examples=400)
@given(
    st.sampled_from([touchstone(TWO), touchstone(FOUR, "db"), PNA, ""]),
    st.lists(
        st.tuples(
            st.integers(0, 100) | st.integers(0, 4000),
            st.integers(0, 20),
            st.sampled_from(PIECES) | st.text(max_size=5),
        ),
        max_size=4,
    ),
    st.binary(max_size=3),
    st.sampled_from(["a.s1p", "a.s2p", "a.s4p", "a.csv"]),
)
def test_any_bytes_give_a_result_or_the_products_own_error(content, edits, tail, name):
    for at, removed, inserted in edits:
        content = content[:at] + inserted + content[at + removed :]
    try:
        measurement = read_measurement(RawFile(name, content.encode() + tail))
    except InputError as error:
        assert str(error).startswith(f"{name}: ")
    else:
        assert np.isfinite(measurement.sweep.s).all()
        assert np.all(np.diff(measurement.sweep.frequency_hz) > 0)
        assert inspect(measurement).points > 0


DIALECTS = {
    "Agilent_E5071B.s4p": (4, 205),
    "RS_ZVR_1.20_beta_f.s2p": (2, 1),
    "antmicro_long_stub_vna.csv": (1, 1000),
    "hfss_twoport.s2p": (2, 101),
    "keysight_ena_e5061b_cable.S2P": (2, 95),
    "keysight_fieldfox_n9914a.s1p": (1, 88),
    "lecroy_option_order.s2p": (2, 201),
    "librevna_6db_attenuator.s2p": (2, 501),
    "nanovna_saver.s2p": (2, 1020),
    "one_path_zero_s12_s22.s2p": (2, 99),
    "picovna_decimal_comma.s1p": (2, 10001),
    "pna_csv_reim.csv": "no S-parameter",
    "simbeor_simulated.s2p": (2, 10),
    "ex_1.ts": "holds no data",
    "ex_2.ts": (1, 5),
    "ex_3.ts": (2, 2),
    "ex_4.ts": (4, 1),
    "ex_5.ts": (4, 2),
    "ex_6.ts": (4, 2),
    "ex_7.ts": (1, 5),
    "ex_8.s1p": (1, 1),
    "ex_9.s1p": (1, 5),
    "ex_10.ts": (1, 5),
    "ex_11.s2p": "H-parameters",
    "ex_12.ts": "H-parameters",
    "ex_12_g.ts": "G-parameters",
    "ex_13.s2p": (2, 3),
    "ex_14.s4p": (4, 3),
    "ex_16.ts": (6, 1),
    "ex_17.ts": (2, 2),
    "ex_18.s2p": (2, 2),
}
ONE_PATH = {"keysight_ena_e5061b_cable.S2P", "one_path_zero_s12_s22.s2p"}
# Their first row's S11, where scikit-rf cannot read the file.
FIRST_S11 = {
    "antmicro_long_stub_vna.csv": -0.02875 - 0.11545j,
    "picovna_decimal_comma.s1p": 0.98082 * np.exp(1j * np.radians(153.40)),
    "lecroy_option_order.s2p": 0.003577 * np.exp(1j * np.radians(143.398806)),
    "ex_2.ts": (11 * np.exp(1j * np.radians(10)) - 50) / (11 * np.exp(1j * np.radians(10)) + 50),
    # Its modes, renormalised by scikit-rf.
    "ex_16.ts": 5.2359288 - 6.9307756j,
}


def test_every_dialect_is_listed(data):
    assert {path.name for path in (data / "dialects").rglob("*.*")} == set(DIALECTS)


@pytest.mark.parametrize("name", DIALECTS)
def test_a_dialect_opens_with_the_right_numbers_or_says_why_not(station, data, name):
    [path] = (data / "dialects").rglob(name)
    if isinstance(DIALECTS[name], str):
        assert DIALECTS[name] in station.refusal("inspect", path)
        return
    found = station.json("inspect", path)
    assert (found["ports"], found["points"]) == DIALECTS[name]
    sweep = read_sweep(RawFile.read(path)).sweep
    if name in FIRST_S11:
        assert sweep.s[0, 0, 0] == pytest.approx(FIRST_S11[name])
        return
    expected = by_scikit_rf(path.read_text("latin-1"), name)
    expected.renormalize(sweep.reference_ohm)
    assert ("not measured" in str(found["warnings"])) == (name in ONE_PATH)
    measured = np.s_[:, :, 0] if name in ONE_PATH else np.s_[:]
    np.testing.assert_allclose(sweep.s[measured], expected.s[measured], atol=1e-6)


def test_a_sweep_that_stopped_after_one_overloaded_point_is_refused():
    with pytest.raises(InputError, match="no measured point"):
        read("# Hz S RI R 50\n1e6 9.9e37 0\n2e6 0 0\n3e6 0 0\n4e6 0 0\n", "a.s1p")
