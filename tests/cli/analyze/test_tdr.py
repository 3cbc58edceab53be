from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

from benchmarks.stepped_line import reflected_wave
from station.rf.networks.network import Sweep
from station.rf.networks.ports import FOUR_PORT_ORDERS
from station.simulate.circuit import cascade, line, pair, series
from tests.paper_cables import saved
from tests.references import reference

HZ = np.arange(1, 401) * 25e6


def leg(*ohms, end=()):
    return cascade(HZ, *(line(2j * np.pi * HZ, z, 1e-9 / len(ohms)) for z in ohms), *end)


def scope_file(name, volts):
    rows = np.column_stack([np.arange(len(volts)) * 5.0, volts])
    np.savetxt(name, rows, delimiter=",", header="Time (ps),Voltage (V)", comments="")
    return name


@pytest.mark.parametrize(
    ("name", "ohm", "tolerance"),
    [("fr4-microstrip/2018/line_200mm.s2p", 48.0, 0.7), ("sas-twinax/cable_1m.s4p", 103, 1.5)],
)
def test_tdr_reads_the_known_impedance_of_real_lines(station, data, name, ohm, tolerance):
    result = station.json("analyze", "tdr", data / name)
    assert result["impedance_ohm"] == reference(f"Real {name}: impedance, Ω", ohm, abs=tolerance)
    assert len(result["time_s"]) == len(result["profile_ohm"]) > 0
    assert set(result["segments"][0]) == {"start_s", "stop_s", "impedance_ohm"}


@pytest.mark.parametrize("options", [(), ("--kmeans",)])
def test_tdr_peels_the_real_stepped_line(station, data, options):
    path = data / "fr4-microstrip/2018/stepped_140mm.s2p"
    result = station.json("analyze", "tdr", path, *options)
    ohms = [segment["impedance_ohm"] for segment in result["segments"]]
    assert len(ohms) == 4
    assert ohms[::3] == pytest.approx([48.8, 48.8], abs=1.5)
    wide = int(np.argmin(ohms))
    case = f"Real stepped line, {'K-means' if options else 'peeled'}"
    assert ohms[wide] == reference(f"{case}: wide section, Ω", 25, abs=2)
    assert ohms[wide + 1] == reference(f"{case}: narrow section (76 to 88), Ω", 82, abs=6)
    assert max(result["measured_ohm"]) == pytest.approx(67, abs=1.5)


@pytest.mark.parametrize("kind", ["open", "short"])
def test_tdr_stops_at_a_real_open_or_short(station, data, kind):
    result = station.json("analyze", "tdr", data / f"fr4-microstrip/2018/{kind}_50mm.s1p")
    assert result["line"]["end"] == kind
    assert result["line"]["stop_s"] * 1e9 == reference(
        f"Real microstrip, {kind} at 50 mm: round trip, ns", 0.69, abs=0.01
    )


def test_tdr_sees_no_hard_end_in_a_real_load(station, data):
    result = station.json("analyze", "tdr", data / "fr4-microstrip/2018/load_50mm.s1p")
    assert (result["line"]["end"], result["warnings"]) == ("echo", [])


def test_tdr_does_not_cut_a_cables_resistive_rise_into_segments(station, data):
    segments = station.json("analyze", "tdr", data / "sas-twinax/cable_4m.s4p")["segments"]
    assert any(s["start_s"] <= 1e-9 and s["stop_s"] >= 41e-9 for s in segments)


def test_tdr_locates_an_open_in_band_pass_mode_and_gives_no_impedance(station, data):
    result = station.json("analyze", "tdr", data / "tdr/coax_290mm.s1p", "--plot", "echo.svg")
    [echo] = result["echoes"]
    assert echo["kind"] == "open"
    assert echo["time_s"] * 1e9 == reference(
        "Real coax, open at 290 mm: round trip, ns", 2.78, abs=0.01
    )
    assert result["impedance_ohm"] is None
    assert "too far above DC" in result["warnings"][0]


def test_tdr_finds_the_published_dip_of_a_real_launch(station, data):
    result = station.json("analyze", "tdr", data / "tdr/86100c_sma_launch.txt")
    # The published figure is the scope's own reading. Peeling deepens a second dip a little.
    for curve, tolerance in (("measured_ohm", 0.1), ("profile_ohm", 0.5)):
        lowest = int(np.argmin(result[curve]))
        how = "as measured" if curve == "measured_ohm" else "peeled"
        assert result[curve][lowest] == reference(
            f"Real SMA launch, {how}: lowest impedance, Ω", 35.0, abs=tolerance
        )
        assert result["time_s"][lowest] == pytest.approx(111e-12, abs=3e-12)


@pytest.mark.parametrize("name", ["86100c_no_step.txt", "lecroy_edge.csv"])
def test_tdr_refuses_a_real_waveform_without_a_step(station, data, name):
    assert "holds no step" in station.refusal("analyze", "tdr", data / "tdr" / name)


@pytest.mark.parametrize("thru", FOUR_PORT_ORDERS, ids=str)
def test_tdr_gives_each_mode_of_a_pair_in_any_port_order(station, thru):
    name = saved(pair(leg(42.5), leg(56), thru))
    for options, ohm in [((), 85), (("--reference", "85ohm"), 85), (("--mode", "common"), 28)]:
        result = station.json("analyze", "tdr", name, *options)
        assert result["impedance_ohm"] == pytest.approx(ohm, abs=0.1)


def test_tdr_looks_into_the_stated_port(station):
    name = saved(leg(40, 60))
    segments = station.json("analyze", "tdr", name, "--port", 2)["segments"]
    assert [s["impedance_ohm"] for s in segments] == pytest.approx([60, 40], abs=0.2)


def test_tdr_measures_an_open_ended_pair_from_its_two_near_ports(station):
    far_open = [series(np.full(len(HZ), 1e9 + 0j))]
    sweep = pair(leg(42.5, end=far_open), leg(56, end=far_open))
    assert "--thru" in station.refusal("analyze", "tdr", saved(sweep, "open"))
    saved(Sweep(HZ, sweep.s[:, ::2, ::2], 50), "near")
    for arguments in [("open.s4p", "--thru", "1-2,3-4"), ("near.s2p", "--mode", "differential")]:
        result = station.json("analyze", "tdr", *arguments)
        assert result["impedance_ohm"] == pytest.approx(85, abs=0.2)
        assert result["line"]["end"] == "open"


def test_tdr_refuses_a_pair_with_one_tip_off_its_pad(station):
    s = np.zeros((len(HZ), 4, 4), dtype=complex)
    s[:, :2, :2], s[:, 2, 2], s[:, 3, 3] = leg(45).s, 1, 1
    assert "one leg is open" in station.refusal("analyze", "tdr", saved(Sweep(HZ, s, 50)))


@pytest.mark.parametrize("options", [(), ("--stimulus", "edge.csv"), ("--rise-time", "100ps")])
def test_tdr_finds_a_coupon_after_a_scopes_cable(station, options):
    edge = 0.2 * ndtr((np.arange(1200) - 60) / 3)
    layers_ohm = np.repeat([50.0, 38, 56, 1e9], [400, 12, 400, 1])
    noise = np.random.default_rng(0).normal(0, 3e-4, (2, 1200))
    scope_file("edge.csv", edge + noise[0])
    scope_file("coupon.csv", edge + reflected_wave(layers_ohm, edge) + noise[1])
    result = station.json("analyze", "tdr", "coupon.csv", *options)
    assert result["impedance_ohm"] == pytest.approx(56, abs=0.3)
    assert result["line"] == {
        "start_s": pytest.approx(2.06e-9, abs=0.1e-9),
        "stop_s": pytest.approx(4.06e-9, abs=0.02e-9),
        "end": "open",
    }


@pytest.mark.parametrize(("options", "ohms"), [((), 0.5), (("--kmeans",), 2)])
@pytest.mark.parametrize("source", ["sweep", "waveform", "waveform and stimulus"])
def test_tdr_lists_the_seven_sections_of_rineharts_line(station, source, options, ohms):
    sections_ohm = [50.0, 30, 80, 50, 80, 30, 50]
    if source == "sweep":
        hz = np.arange(1, 801) * 25e6
        lines = (line(2j * np.pi * hz, z, 150e-12) for z in sections_ohm)
        name = saved(cascade(hz, *lines))
    else:
        edge = 0.25 * ndtr((np.arange(520) - 60) / 3)
        name = scope_file("steps.csv", edge + reflected_wave(np.repeat(sections_ohm, 60), edge))
        options += ("--stimulus", scope_file("edge.csv", edge)) if "stimulus" in source else ()
    segments = station.json("analyze", "tdr", name, *options)["segments"]
    assert [s["impedance_ohm"] for s in segments] == pytest.approx(sections_ohm, abs=ohms)


def test_tdr_does_not_take_an_echo_for_the_incident_step(station):
    name = scope_file("late.csv", 0.2 + 0.03 * ndtr((np.arange(300) - 100) / 3))
    assert "may be an echo" in station.refusal("analyze", "tdr", name)


def test_tdr_warns_when_too_few_clusters_decide_the_result(station):
    name = saved(leg(50, 30, 80, 50))
    result = station.json("analyze", "tdr", name, "--clusters", 3)
    assert [row["clusters"] for row in result["sensitivity"]] == [2, 3, 4, 5]
    assert any("Use more clusters" in warning for warning in result["warnings"])


def test_tdr_prints_and_draws_the_stated_line(station):
    name = saved(leg(40, 60))
    output = station("analyze", "tdr", name, "--line", "0ns:1ns", "--plot", "z.svg").stdout
    assert "40.00 ohm" in output
    assert "Shaded zone: 40.0" in Path("z.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("option", ["--zone=70-30", "--zone=0.3-0.7", "--line=1ns", "--clusters=0"])
def test_tdr_takes_a_senseless_option_for_wrong_usage(station, option):
    station.misuse("analyze", "tdr", "any.s2p", option)
