from pathlib import Path

import numpy as np
import pytest

from tests.factory import (
    HZ,
    INCH,
    LAUNCH,
    ORDERS,
    C,
    Launch,
    at,
    coupon,
    four_port,
    gamma,
    line,
    loss_db_per_in,
    network,
    save,
    shunt,
    with_noise,
)
from tests.references import reference

GHZ = np.array([4, 8, 12.89, 16])
TRUE = loss_db_per_in(GHZ * 1e9)


def analyze(station, *arguments):
    return station.json("analyze", "loss", *arguments, *at(*GHZ))


def losses(report):
    return [point["loss_db_per_in"] for point in report["points"]]


def pair(**options):
    return [f"{save(f'{inches}.s4p', coupon(inches, **options))}={inches}in" for inches in (4, 8)]


def test_every_port_order_and_number_form_gives_the_same_answer(station):
    station("lut", "build", *pair(), "--prober", "p")
    answers = []
    for order in ORDERS:
        for form in ("ri", "ma", "db"):
            path = save("c.s4p", coupon(2, order=order), form)
            assert station.json("inspect", path)["thru"] == [
                [int(p[0]), int(p[2])] for p in order.split(",")
            ]
            answers.append(losses(analyze(station, "c.s4p=2in", "--prober", "p")))
    np.testing.assert_allclose(answers, [answers[0]] * 9, rtol=1e-6)
    np.testing.assert_allclose(answers[0], TRUE, rtol=0.005)


@pytest.mark.parametrize("ohm", [45, 40.5, 49.5])
def test_a_2_inch_coupon_on_a_mismatched_via_is_right_whatever_its_impedance(station, ohm):
    launch = Launch(via_mil=100, stub_mil=30, pad_f=120e-15)
    station("lut", "build", *pair(launch=launch), "--prober", "p")
    path = save("c.s4p", coupon(2, launch=launch, ohm=ohm))
    ghz = np.arange(4, 16.1, 0.5)
    found = losses(station.json("analyze", "loss", f"{path}=2in", "--prober", "p", *at(*ghz)))
    worst_pct = 100 * np.abs(found / loss_db_per_in(ghz * 1e9) - 1).max()
    assert worst_pct == reference(
        f"Simulated 2 in coupon of {2 * ohm:g} Ω, LUT entry from 90 Ω: worst loss error, %",
        0,
        abs=0.5,
    )
    assert losses(analyze(station, f"{path}=2in"))[-1] > 1.4 * TRUE[-1]


@pytest.mark.parametrize("seed", range(3))
def test_maios_virtual_case_gives_the_delay_within_one_per_cent(station, seed):
    hz = np.linspace(20e6, 10e9, 500)
    files = []
    for delay_s in (0.3e-9, 0.6e-9):
        left, right = (shunt(hz, 2j * np.pi * hz * farad) for farad in (1e-12, 2e-12))
        setup = left ** line(hz, 2j * np.pi * hz / C, 60, delay_s * C) ** right
        path = save(f"{delay_s}.s2p", with_noise(setup, 0.01, [seed, len(files)]))
        files.append(f"{path}={delay_s * C}m")
    report = station.json("analyze", "loss", *files, *at(*range(1, 9)))
    delays = np.sqrt([point["eps_eff"] for point in report["points"]])
    worst = max(delays, key=lambda delay: abs(delay - 1))
    assert worst == reference(
        f"Simulated, noisy line after Maio, run {seed + 1}: worst ratio to the true delay",
        1,
        rel=0.01,
    )
    assert losses(report) == [None] * 8


@pytest.mark.parametrize(
    "hz",
    [
        np.linspace(10e6, 26.5e9, 1325),
        np.linspace(2.5e9, 18e9, 311),
        np.geomspace(10e6, 20e9, 1001),
        np.concatenate([np.arange(0, 1e9, 5e6), np.arange(1e9, 20e9, 80e6)]),
    ],
    ids=["wider", "starts several turns in", "logarithmic", "segmented from DC"],
)
def test_different_grids_work_together(station, hz):
    short, long = pair()
    station("lut", "build", short, long, "--prober", "p")
    other = f"{save('other.s4p', coupon(4, hz=hz))}=4in"
    for report in (analyze(station, other, long), analyze(station, other, "--prober", "p")):
        np.testing.assert_allclose(losses(report), TRUE, rtol=0.005)
        np.testing.assert_allclose([p["eps_eff"] for p in report["points"]], 3.6, rtol=0.001)


def test_the_reference_impedance_changes_the_raw_figure_and_not_the_loss(station):
    short, long = pair()
    assert losses(analyze(station, short, long, "--reference", "85 ohm")) == pytest.approx(
        TRUE, rel=1e-3
    )
    raw = [losses(analyze(station, short, "--reference", ohm))[0] for ohm in ("100ohm", "60ohm")]
    assert raw[1] > 1.05 * raw[0]


@pytest.mark.parametrize("trouble", [0.02, 0.3, "resonance"])
def test_a_sweep_that_is_useless_at_the_top_still_gives_its_lower_frequencies(station, trouble):
    hz = np.linspace(20e6, 30e9, 1500)
    files = []
    for inches in (4, 8):
        s = coupon(inches, hz=hz, seed=inches).s
        if trouble != "resonance":
            s[hz > 20e9] = with_noise(network(hz, 0 * s), trouble, inches).s[hz > 20e9]
        else:
            notch = 1 - 0.99 / (1 + 1j * (hz - 21e9 - inches * 0.5e9) / 0.3e9)
            s *= notch[:, None, None]
        files.append(f"{save(f'{inches}.s4p', network(hz, s))}={inches}in")
    report = station.json("analyze", "loss", *files, *at(*GHZ, 24))
    np.testing.assert_allclose(losses(report)[:4], TRUE, rtol=0.005)
    assert 18e9 < report["usable_to_hz"] < 22e9
    assert losses(report)[4] is None
    assert "No loss at 24 GHz" in report["warnings"][-1]


@pytest.mark.parametrize("value", [0, 0.9j, -3])
def test_one_bad_point_spoils_nothing(station, value):
    short, long = pair()
    s = coupon(4).s
    s[70] *= value
    save("4.s4p", network(HZ, s))
    report = analyze(station, short, long)
    np.testing.assert_allclose(losses(report), TRUE, rtol=0.002)
    np.testing.assert_allclose([p["eps_eff"] for p in report["points"]], 3.6, rtol=0.001)


def test_a_single_ended_entry_serves_a_pair_with_a_warning_but_not_the_reverse(station):
    station("lut", "add", save("leg.s2p", LAUNCH.thru()), "--connector", "leg")
    station("lut", "add", save("pair.s4p", four_port(LAUNCH.thru())), "--prober", "pair")
    report = analyze(station, pair()[0], "--prober", "leg")
    assert losses(report) == pytest.approx(TRUE, rel=1e-3)
    assert "as if uncoupled" in report["warnings"][0]
    single = f"{save('c.s2p', LAUNCH.leg(4))}=4in"
    assert "entry is differential" in station.refusal("analyze", "loss", single, "--prober", "pair")


@pytest.mark.parametrize(
    ("name", "start"), [("p.png", b"\x89PNG"), ("p.svg", b"<svg"), ("p.pdf", b"%PDF")]
)
def test_the_plot_has_the_raw_de_embedded_and_fitted_curves(station, name, start):
    station("analyze", "loss", *pair(), "--plot", name)
    content = Path(name).read_bytes()
    assert content.startswith(start)
    if name.endswith("svg"):
        assert all(label in content for label in (b"As measured, 4 in", b"De-embedded", b"Fitted"))


@pytest.mark.parametrize(
    "arguments",
    [
        ["a.s4p"],
        ["a.s4p=4"],
        ["a.s4p=-4in"],
        ["a.s4p=0in"],
        ["a.s4p=4in", "--at", "4"],
        ["a.s4p=4in", "--thru", "1-2,2-3"],
        ["a.s4p=4in", "--df", "0.01"],
    ],
)
def test_wrong_usage_exits_with_2(station, arguments):
    station.misuse("analyze", "loss", *arguments)


def test_the_equivalent_length_of_a_matched_fixture_that_is_more_line(station):
    files = [
        f"{save(f'{n}.s2p', line(HZ, gamma(HZ), 50, (n + 1.5) * INCH))}={n}in" for n in (2, 4, 11)
    ]
    assert losses(analyze(station, *files, "--method", "equivalent-length")) == pytest.approx(
        TRUE, rel=1e-4
    )
    [entry] = station.json(
        "lut", "build", *files, "--prober", "p", "--method", "equivalent-length"
    )["entries"]
    assert entry["details"]["equivalent_length_m"] == pytest.approx(1.5 * INCH)
    assert losses(
        analyze(station, files[0], "--prober", "p", "--method", "scalar")
    ) == pytest.approx(TRUE, rel=1e-4)


def test_with_nothing_removed_a_delay_beyond_the_lines_is_pointed_out(station):
    def warned(stated):
        found = station.json("analyze", "loss", f"{path}={stated}", "--dk", 3.6)
        return any("the length is wrong" in warning for warning in found["warnings"])

    path = save("a.s4p", coupon(8))
    assert (warned("8in"), warned("4in")) == (False, True)


@pytest.mark.parametrize(("entry_ohm", "reference"), [(50, "50ohm"), (100, "85ohm")])
def test_a_stated_reference_does_not_change_what_a_two_port_entry_is(station, entry_ohm, reference):
    """At 50 ohm it is one leg, and at 100 ohm the pair's differential mode."""
    thru = network(HZ, LAUNCH.thru().s, entry_ohm)
    station("lut", "add", save("thru.s2p", thru), "--prober", "probe")
    report = analyze(station, pair()[0], "--prober", "probe", "--reference", reference)
    assert losses(report) == pytest.approx(TRUE, rel=1e-3)
