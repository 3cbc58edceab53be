import numpy as np
import pytest
from scipy.special import ndtr

from station.formats.text import RawFile
from station.formats.waveforms import read_waveform
from station.rf.tdr.waveform import first_edge
from tests.references import reference


@pytest.mark.parametrize("name", ["single_shot", "averaged"])
def test_a_real_edge_is_the_same_step_with_and_without_its_jitter(data, name):
    waveform = read_waveform(RawFile.read(data / f"tdr/86100c_edge_{name}.txt")).waveform
    height = first_edge(waveform.values).height
    case = f"Real generator's edge, {name.replace('_', ' ')}"
    assert height == reference(f"{case}: height of the step, V", 0.19, abs=0.01)


@pytest.mark.parametrize("rise", [8, 30, 120])
@pytest.mark.parametrize("jitter_share", [0.01, 0.05, 0.1])
def test_jitter_changes_neither_an_edges_height_nor_its_place(rise, jitter_share):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        index = np.arange(1400) + rng.normal(0, jitter_share * rise, 1400)
        edge = first_edge(0.2 * ndtr((index - 450) * 2.563 / rise) + rng.normal(0, 3e-4, 1400))
        assert edge.height == pytest.approx(0.2, rel=0.01)
        assert edge.middle == pytest.approx(450, abs=2 * jitter_share * rise + 0.2)
        assert edge.rise == pytest.approx(rise, rel=0.25)
