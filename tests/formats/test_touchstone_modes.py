from pathlib import Path

import numpy as np
import pytest

from station.analysis.measurement import read_measurement
from station.formats.text import RawFile
from station.rf.networks.ports import two_port
from tests.factory import network, save, touchstone
from tests.sweep_samples import FOUR, SHORT, by_scikit_rf


def mixed_mode_file(head, order):
    modes = FOUR.copy()
    modes.se2gmm(p=2)
    body = touchstone(network(SHORT, modes.s[:, order][:, :, order])).partition("R 50\n")[2]
    return f"{head.format(option='# Hz S RI R 50')}\n{body}", modes.s[:, :2, :2]


VERSION_2 = "[Version] 2.0\n{option}\n[Number of Ports] 4\n"
LABELS = " ".join(
    f"S{a[0]}{b[0]}{a[1]}{b[1]}" for a in ("d1", "c1", "d2", "c2") for b in ("d1", "c1", "d2", "c2")
)


@pytest.mark.parametrize(
    ("head", "order"),
    [
        (
            VERSION_2 + "[Mixed-Mode Order] D1,2 D3,4 C1,2 C3,4\n[Network Data]",
            [0, 1, 2, 3],
        ),
        (
            VERSION_2 + "[Mixed-Mode Order] C2,4 D1,3\nC1,3 D2,4\n[Network Data]",
            [3, 0, 2, 1],
        ),
        (
            VERSION_2 + "[Reference] 100 100 25 25\n[Network Data]",
            [0, 1, 2, 3],
        ),
        (f"! Measurements: {LABELS}\n{{option}}", [0, 2, 1, 3]),
    ],
)
def test_a_file_that_is_already_mixed_mode_gives_its_own_sdd(head, order):
    content, sdd = mixed_mode_file(head, order)
    measurement = read_measurement(RawFile("a.s4p", content.encode()))
    found = two_port(measurement.sweep, measurement.thru)
    np.testing.assert_allclose(found.s, sdd, atol=1e-8)
    assert found.reference_ohm == 100


def test_unlabelled_mixed_mode_data_can_be_stated(station):
    content, sdd = mixed_mode_file("{option}", [0, 1, 2, 3])
    Path("a.s4p").write_text(content)
    [level] = station.json("inspect", "a.s4p", "--thru", "mixed", "--at", f"{SHORT[20]}Hz")[
        "levels"
    ]
    assert level["through_db"] == pytest.approx(20 * np.log10(abs(sdd[20, 1, 0])))


@pytest.mark.parametrize("name", ["sas-twinax/cable_1m.s4p", "hdmi-cable/cable_with_fixtures.s4p"])
def test_unlabelled_mixed_mode_data_get_a_warning_and_the_real_pair_gets_none(station, data, name):
    def suspected(*arguments):
        return any("mixed-mode" in text for text in station.json("inspect", *arguments)["warnings"])

    (a, b), (c, d) = np.array(station.json("inspect", data / name)["thru"]) - 1
    pair = by_scikit_rf((data / name).read_text(), name).subnetwork([a, c, b, d])
    pair.se2gmm(p=2)
    save("modes.s4p", network(pair.f, pair.s))
    assert suspected("modes.s4p")
    assert not suspected("modes.s4p", "--thru", "mixed")
    assert not suspected(data / name)
