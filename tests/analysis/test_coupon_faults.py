from dataclasses import replace

import numpy as np
import pytest

from station.analysis.coupon_faults import find_coupon_faults
from station.analysis.fixture import Fixture
from station.analysis.measurement import checked_two_port, read_measurement
from station.formats.text import RawFile
from station.rf.networks.ports import FOUR_PORT_ORDERS, two_port
from station.simulate.cable import Cable, Connector, Crush, random_ripple
from tests.factory import INCH, C
from tests.paper_cables import with_noise
from tests.processes import modules_loaded_by

HZ = np.arange(1, 4001) * 7.5e6
LAUNCH = Connector(0.15e-9, 0.1e-12, 60e-12)
FIXTURE = Fixture(LAUNCH.pair(HZ))


def coupon(inches, *faults, seed=0, hz=HZ):
    """A differential coupon with 1 % of wander, whose sweep is noise above 20 GHz."""
    rng = np.random.default_rng(seed)
    launches = LAUNCH.varied(0.1, rng), LAUNCH.varied(0.1, rng)
    trace = Cable(inches * INCH, 43.0, 0.53, 4.0, 2.0, launches, faults, random_ripple(0.01, rng))
    network = two_port(trace.four_port(hz), FOUR_PORT_ORDERS[0])
    quiet, loud = (with_noise(network, level_db, seed).s for level_db in (-66, -20))
    return replace(network, s=np.where(hz[:, None, None] > 20e9, loud, quiet))


@pytest.mark.parametrize("fixture", [FIXTURE, None])
@pytest.mark.parametrize("inches", [2, 4, 10])
def test_launches_wander_and_noise_are_not_faults(inches, fixture):
    for seed in range(3):
        search = find_coupon_faults(coupon(inches, seed=seed), inches * INCH, fixture)
        assert search.faults == ()
        assert search.sensitivity is not None


@pytest.mark.parametrize(("fixture", "within_m"), [(FIXTURE, 0.001), (None, 0.004)])
@pytest.mark.parametrize("inches", [2, 4, 10])
def test_a_neck_in_the_trace_is_one_soft_fault(inches, fixture, within_m):
    at_m = 0.4 * inches * INCH
    network = coupon(inches, Crush(at_m, 0.15, 0.002))
    [fault] = find_coupon_faults(network, inches * INCH, fixture).faults
    assert fault.kind == "soft"
    assert fault.position_m == pytest.approx(at_m, abs=within_m)
    assert fault.gamma_over_fc_ps == pytest.approx(0.15 * 0.002 / (0.53 * C) * 1e12, rel=0.25)


def test_a_mild_neck_among_wander_does_not_read_low_on_average():
    sizes_ps = []
    for seed in range(10):
        network = coupon(4, Crush(0.04, 0.06, 0.003), seed=seed)
        [fault] = find_coupon_faults(network, 4 * INCH, FIXTURE).faults
        sizes_ps.append(fault.gamma_over_fc_ps)
    assert np.mean(sizes_ps) == pytest.approx(0.06 * 0.003 / (0.53 * C) * 1e12, rel=0.1)


def test_a_band_too_narrow_for_the_coupon_says_so():
    search = find_coupon_faults(coupon(2, hz=HZ[:300]), 2 * INCH)
    assert search.sensitivity is None
    assert "cannot show a fault" in search.warnings[-1]


def test_the_real_stepped_line_has_faults_only_in_its_steps(data):
    def search(name, length_m):
        file = RawFile.read(data / "fr4-microstrip/2018" / name)
        return find_coupon_faults(checked_two_port(read_measurement(file)).network, length_m).faults

    assert search("line_100mm.s2p", 0.1) == ()
    faults = search("stepped_140mm.s2p", 0.14)
    assert faults
    assert all(0.045 < fault.position_m < 0.095 for fault in faults)


def test_the_search_imports_nothing_slow():
    script = (
        "import numpy as np\n"
        "from station.analysis.coupon_faults import Fixture, find_coupon_faults\n"
        "from station.simulate.cable import Cable, Connector\n"
        "hz, launch = np.arange(1, 401) * 5e7, Connector(1e-10, 5e-14)\n"
        "line = Cable(0.1, connectors=(launch, launch)).two_port(hz)\n"
        "find_coupon_faults(line, 0.1, Fixture(launch.pair(hz)))"
    )
    assert not {"skrf", "scipy.signal"} & modules_loaded_by(script)
