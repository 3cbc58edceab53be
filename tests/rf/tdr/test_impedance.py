"""Zone impedance of simulated coupons, whose line impedance is known by construction."""

import numpy as np
import pytest

from station.analysis.tdr import TdrSettings, analyze_network
from station.checklist import FailedCheckError
from station.rf.networks.network import Sweep, TwoPort
from station.rf.tdr.impedance import Zone, zone_impedance
from station.rf.tdr.step_response import step_response
from station.simulate.circuit import cascade, line, mirrored, series, shunt
from tests.paper_cables import one_port
from tests.processes import modules_loaded_by

HARMONIC = np.arange(1, 3001) * 10e6
GRIDS = {
    "harmonic": HARMONIC,
    "with DC": np.arange(3001) * 10e6,
    "offset": np.linspace(10e6, 30e9, 4001),
    "late start": np.linspace(100e6, 20e9, 1601),
    "very low start": np.linspace(300e3, 20e9, 801),
    "segmented": np.concatenate([np.arange(10, 1000, 2), np.arange(1000, 20001, 50)]) * 1e6,
    "logarithmic": np.geomspace(10e6, 30e9, 801),
    "a point lost": np.delete(HARMONIC, 40),
}


def section(hz, ohm, round_trip_s):
    return line(2j * np.pi * hz, ohm, round_trip_s / 2)


def coupon(hz, *sections):
    """A probe of 250 ps round trip and a via at each end, around (ohm, round trip) sections."""
    omega = 2 * np.pi * hz
    launch = [section(hz, 51, 250e-12), series(1j * omega * 0.15e-9), shunt(1j * omega * 0.35e-12)]
    middle = [section(hz, *part) for part in sections]
    return cascade(hz, *launch, *middle, *map(mirrored, reversed(launch)))


@pytest.mark.parametrize("grid", GRIDS)
def test_zone_reads_the_line_behind_its_launches_on_any_grid(grid):
    zone = zone_impedance(coupon(GRIDS[grid], (42.5, 1.4e-9)))
    assert (zone.mean_ohm, zone.min_ohm, zone.max_ohm) == pytest.approx([42.5] * 3, abs=0.25)
    assert (zone.start_s, zone.stop_s) == pytest.approx([0.68e-9, 1.25e-9], abs=50e-12)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("load", [1, -1, 0])
def test_zone_of_a_one_port_is_placed_by_its_own_echoes(grid, load):
    network = one_port(coupon(GRIDS[grid], (42.5, 2.8e-9)), load)
    if (grid, load) == ("late start", 0):
        # With no total reflection, a multiple echo cannot be told from the end of a longer line.
        with pytest.raises(FailedCheckError, match="Start it at"):
            zone_impedance(network)
        return
    zone = zone_impedance(network)
    assert zone.mean_ohm == pytest.approx(42.5, abs=0.4)
    assert (zone.start_s + zone.stop_s) / 2 == pytest.approx(1.7e-9, abs=0.15e-9)


def test_zone_ignores_noise_above_20_ghz_and_in_the_first_points():
    clean, rng = coupon(HARMONIC, (42.5, 1.4e-9)), np.random.default_rng(0)
    sigma = np.select([HARMONIC > 20e9, HARMONIC < 50e6], [0.3, 0.005], 0.001)[:, None, None]
    noise = sigma * (rng.normal(size=clean.s.shape) + 1j * rng.normal(size=clean.s.shape))
    zone = zone_impedance(TwoPort(HARMONIC, clean.s + noise, 50))
    assert (zone.mean_ohm, zone.min_ohm, zone.max_ohm) == pytest.approx([42.5] * 3, abs=0.25)


def test_zone_is_corrected_for_the_echoes_of_a_long_mismatched_lead():
    lead = section(HARMONIC, 30, 1e-9)
    network = cascade(HARMONIC, lead, section(HARMONIC, 70, 2e-9), lead)
    assert zone_impedance(network, fixture_delay_s=1e-9).mean_ohm == pytest.approx(70, abs=0.3)


def test_a_flaw_near_one_end_is_not_cut_off_as_a_launch():
    network = coupon(HARMONIC, (50, 0.6e-9), (58, 0.4e-9), (50, 1.7e-9))
    assert zone_impedance(network).max_ohm == pytest.approx(58, abs=0.5)


def test_a_stated_zone_and_fixture_delay_place_the_zone_exactly():
    network = cascade(HARMONIC, section(HARMONIC, 45, 1.2e-9), section(HARMONIC, 55, 1.2e-9))
    zone = zone_impedance(network, 0.2e-9, zone=Zone.parse("60-90 %"))
    assert (zone.start_s, zone.stop_s) == pytest.approx([1.4e-9, 2.0e-9], abs=5e-12)
    assert zone.mean_ohm == pytest.approx(55, abs=0.05)


@pytest.mark.parametrize("rise_s", [40e-12, 200e-12])
def test_an_echo_at_the_reference_plane_has_its_height_and_the_stated_rise(rise_s):
    trace = step_response(HARMONIC, np.full(3000, 0.2 + 0j), 50, 1e-9, rise_s)
    edge = np.abs(trace.time_s) < rise_s
    low, high = np.interp([0.02, 0.18], trace.rho[edge], trace.time_s[edge])
    assert trace.rho[-1] == pytest.approx(0.2, abs=1e-4)
    assert (low, high) == pytest.approx([-rise_s / 2, rise_s / 2], rel=0.03, abs=0)


def test_a_lossy_cables_open_is_found_at_its_edge_and_not_where_it_settles():
    hz = np.arange(1, 2001) * 1e6
    one_way = 2j * np.pi * hz * 100e-9 + (1 + 1j) * 0.8 * np.sqrt(hz / 1e9)
    analysis = analyze_network(Sweep(hz, np.exp(-2 * one_way)[:, None, None], 50), TdrSettings())
    assert analysis.line.end == "open"
    assert analysis.line.stop_s == pytest.approx(200e-9, abs=0.5e-9)
    assert analysis.zone.mean_ohm == pytest.approx(50, abs=0.5)


@pytest.mark.parametrize(
    ("network", "check", "words"),
    [
        (coupon(HARMONIC, (45, 90e-9)), "sweep", "Measure with steps of 4.4 MHz or less"),
        (coupon(HARMONIC - 5e6, (45, 210e-9)), "sweep", "too coarse"),
        (one_port(coupon(HARMONIC, (50, 85e-9)), 1), "sweep", "too coarse"),
        (coupon(HARMONIC[99:], (45, 2e-9)), "sweep", "Start it at"),
        (coupon(HARMONIC[:50], (45, 2e-9)), "sweep", "too short for a rise time"),
        (coupon(HARMONIC[:5], (45, 2e-9)), "sweep", "more points"),
        (Sweep(HARMONIC, np.ones((3000, 1, 1), complex), 50), "signal", "Reseat"),
        (Sweep(HARMONIC, np.zeros((3000, 1, 1), complex), 50), "signal", "no end"),
    ],
)
def test_an_impedance_that_cannot_be_known_is_refused_with_the_remedy(network, check, words):
    with pytest.raises(FailedCheckError, match=f"{words}.*Check: {check}"):
        zone_impedance(network)


def test_the_zone_impedance_loads_no_slow_library():
    script = (
        "import numpy as np\n"
        "from station.rf.tdr.impedance import zone_impedance\n"
        "from station.simulate.circuit import cascade, line\n"
        "hz = np.linspace(1e7, 3e10, 4001)\n"
        "zone_impedance(cascade(hz, line(2j * np.pi * hz, 45, 1e-9)))"
    )
    assert not {"skrf", "scipy.signal"} & modules_loaded_by(script)
