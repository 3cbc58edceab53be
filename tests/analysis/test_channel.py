from dataclasses import replace

import numpy as np
import pytest
import skrf

from station.analysis.channel import analyze_channel
from station.analysis.measurement import FileSettings
from station.operations.files import read_file
from station.rf.channels.cable_metrics import loss_curve
from station.rf.networks.ports import Thru, two_port
from tests.channels import CK, CR4, KR4, coupling, lines, spec
from tests.references import reference

TO_60 = np.arange(6001) * 1e7
LONG_CASE = ('{ length = "12 mm" }, ', "")
FEW_GAINS = ('max = "0 dB"', 'max = "-11 dB"')
CABLE = {"sections": ((85, 10), (103, 4000), (115, 5)), "a1": 1e-4, "a2": 1.2e-5, "tau": 4.7e-3}


@pytest.fixture(scope="module")
def backplane(data):
    def read(name):
        sweep = read_file(data / f"backplane-crosstalk/{name}.s4p", FileSettings()).sweep
        return two_port(sweep, Thru.parse("1-2,3-4"))

    return read("thru"), [read(f"next{n}") for n in "123"], [read(f"fext{n}") for n in "12"]


def changed(backplane, change, **more):
    victim, near, far = backplane
    near, far = [*map(change, near)], [*map(change, far)]
    return analyze_channel(change(victim), near, far, spec(KR4, LONG_CASE, FEW_GAINS), **more)


def test_the_backplane_gives_its_published_answers(backplane):
    found = analyze_channel(*backplane, spec(KR4), com=True)
    cases, name = found.com_cases, "Public backplane, KR4"
    icn_mv = [found.next_mv.value, found.fext_mv.value, found.icn_mv.value]
    loss = loss_curve(backplane[0].frequency_hz, backplane[0].s21)
    assert (
        reference(
            f"{name}: ICN (near-end, far-end, total), mV", [5.3872, 2.3577, 5.8806], rel=0.002
        )
        == icn_mv
    )
    assert reference(f"{name}: FOM_ILD, dB", 0.18554, rel=0.01) == found.fom_ild_db.value
    assert reference(f"{name}: loss at 12.89 GHz, dB", 23.45, abs=0.02) == loss.at(12.890625e9)
    assert reference(f"{name}: COM of each package, dB", [4.3, 3.65], abs=0.05) == [
        c.com_db for c in cases
    ]
    assert reference(f"{name}: signal (As), mV", [30.3, 25.1], rel=0.01) == [
        c.signal_v * 1e3 for c in cases
    ]
    assert reference(f"{name}: noise (Ani), mV", [18.5, 16.5], rel=0.01) == [
        c.noise_v * 1e3 for c in cases
    ]
    settings = [(c.ctle_gain_db, c.taps[-1], c.taps[1]) for c in cases]
    assert (
        reference(f"{name}: equaliser settings g, c(-1), c(1)", [(-12, -0.16, 0)] * 2, abs=0)
        == settings
    )
    assert (found.com_db.value, found.com_db.warning) == (cases[1].com_db, None)


def test_the_cascade_gives_the_reference_scripts_erl():
    found = analyze_channel(lines(TO_60), [], [], spec(CK))
    case = "Simulated lines, 802.3ck: ERL at each end, dB"
    assert reference(case, [14.765, 15.391], abs=0.05) == found.erl_ends_db
    assert (found.erl_db.value, found.erl_db.warning) == (found.erl_ends_db[0], None)


@pytest.mark.parametrize(
    "hz",
    [
        TO_60[5:],
        np.linspace(10e6, 54e9, 2001),
        np.geomspace(10e6, 54e9, 20001),
        np.append(np.arange(1, 100) * 1e6, TO_60[10::2]),
        np.delete(TO_60, 700),
    ],
    ids=["from 50 MHz", "not harmonic", "logarithmic", "segmented", "a point lost"],
)
def test_erl_is_the_same_on_an_analysers_grids(hz):
    found = analyze_channel(lines(hz).renormalized(85), [], [], spec(CK))
    assert found.erl_ends_db == pytest.approx([14.765, 15.391], abs=0.05)
    assert found.erl_db.warning is None


@pytest.mark.parametrize(
    "change",
    [
        lambda n: n.select(n.frequency_hz >= 50e6),
        lambda n: n.select(np.arange(4001) % 3 == 1),
        lambda n: n.select((np.arange(4001) < 200) | (np.arange(4001) % 2 == 0)),
        lambda n: n.select(n.frequency_hz <= 26.5e9).renormalized(85),
        lambda n: replace(n, s=n.s * [[1, -1], [-1, 1]]),
    ],
    ids=["from 50 MHz", "not harmonic", "segmented", "85 ohm", "reversed"],
)
def test_the_backplane_is_the_same_on_an_analysers_grids(backplane, change):
    found = changed(backplane, change, com=True)
    assert found.com_db.value == pytest.approx(3.65, abs=0.05)
    assert found.icn_mv.value == pytest.approx(5.8806, rel=0.002)
    assert found.fom_ild_db.value == pytest.approx(0.18554, rel=0.01)
    assert not (found.com_db.warning or found.icn_mv.warning or found.fom_ild_db.warning)


def test_a_specification_may_ask_for_a_narrower_sweep(backplane):
    def to_20(network):
        return network.select(network.frequency_hz <= 20e9)

    victim, near, far = backplane
    stops = [(table, f'{table}\nstop = "20 GHz"') for table in ("[icn]", "[com]")]
    given = to_20(victim), [*map(to_20, near)], [*map(to_20, far)]
    found = analyze_channel(*given, spec(KR4, LONG_CASE, FEW_GAINS, *stops), com=True)
    assert (found.com_db.value, found.com_db.warning) == (pytest.approx(3.65, abs=0.05), None)
    assert found.icn_mv.value == pytest.approx(5.8806, rel=0.002)


def test_a_sweep_that_is_too_narrow_gives_no_value(backplane):
    for keep in (lambda hz: hz <= 25e9, lambda hz: hz >= 1e9):
        found = changed(backplane, lambda n, keep=keep: n.select(keep(n.frequency_hz)), com=True)
        for one in (found.icn_mv, found.next_mv, found.fom_ild_db, found.com_db):
            assert one.value is None and "too narrow" in one.reason


def test_one_narrow_aggressor_leaves_no_sum():
    wide, narrow = coupling(TO_60, 0.01), coupling(TO_60[:1000], 0.01)
    found = analyze_channel(lines(TO_60), [wide], [wide, narrow], spec(KR4), com=True)
    assert (found.icn_mv.value, found.fext_mv.value, found.com_db.value) == (None, None, None)
    assert "for an aggressor" in found.icn_mv.reason
    assert found.next_mv.value and found.fom_ild_db.value


@pytest.mark.parametrize(("equalized_ui", "after_ui"), [(0, 40), (39, 20), (39, 60)])
def test_erl_counts_an_early_echo_less_and_the_fixtures_not_at_all(equalized_ui, after_ui):
    def erl(*echoes, equalized_ui=0):
        s = lines(TO_60).s * [[0, 1], [1, 0]]
        for level, ui in echoes:
            echo = level * np.exp(-2j * np.pi * TO_60 * (0.3e-9 + ui / 53.125e9))
            s += echo[:, None, None] * np.eye(2)
        given = spec(CK, ("equalized_ui = 0", f"equalized_ui = {equalized_ui}"))
        return analyze_channel(replace(lines(TO_60), s=s), [], [], given).erl_db.value

    x = (after_ui + 0.5) / (equalized_ui + 1)
    gate = 0.618 * 1.618 * np.exp(-((x - 1) ** 2)) if x < 1 else 1
    found = erl((0.2, after_ui), (0.3, -12), equalized_ui=equalized_ui)
    assert found == pytest.approx(erl((0.2, 100)) - 20 * np.log10(gate), abs=0.3)


def test_erl_says_what_its_sweep_lacks():
    def erl(network, **more):
        return analyze_channel(network, [], [], spec(CK), **more).erl_db

    whole = lines(TO_60)
    assert "53.125 GHz" in erl(whole.select(TO_60 <= 40e9)).warning
    assert "too narrow" in erl(whole.select(TO_60 <= 20e9)).reason
    assert "too coarse" in erl(lines(TO_60[::20])).reason
    assert "fold back" in erl(lines(TO_60[::4], **CABLE)).reason
    assert "both ends" in erl(replace(whole, s=whole.s * [1, 0])).reason
    assert "not valid" in erl(whole, doubtful_hz=((5e9, 8e9),)).reason


def test_com_is_refused_where_the_step_hides_the_delay():
    found = analyze_channel(lines(TO_60[1:3000:6], **CABLE), [], [], spec(KR4), com=True)
    assert found.com_db.value is None and "too coarse for this length" in found.com_db.reason


def test_host_boards_are_the_lines_that_the_specification_states():
    hz, board = TO_60[:3001:2], {"a1": 4.114e-4, "a2": 2.547e-4, "tau": 6.191e-3}
    victim = lines(hz, ((95, 300),), **board)
    far = lines(hz, ((100, 300),), **board)
    far = replace(far, s=far.s * 0.03)

    def with_boards(network, sender_mm):
        parts = (
            lines(hz, ((109.8, sender_mm),), **board),
            network,
            lines(hz, ((109.8, 151),), **board),
        )
        a, b, c = (skrf.Network(f=hz, s=part.s, z0=100, f_unit="Hz") for part in parts)
        return replace(network, s=(a**b**c).s)

    cable, plain = (spec(name, LONG_CASE, FEW_GAINS) for name in (CR4, KR4))
    expected = analyze_channel(
        with_boards(victim, 151), [], [with_boards(far, 72)], plain, com=True
    )
    found = analyze_channel(victim, [], [far], cable, com=True)
    assert found.com_db.value == pytest.approx(expected.com_db.value, abs=0.005)
