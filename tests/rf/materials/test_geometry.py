import pytest

from station.errors import InputError
from station.rf.materials.geometry import build_geometry

TRACE = {"width_m": 125e-6, "height_m": 300e-6, "thickness_m": 17e-6}


@pytest.mark.parametrize(
    ("kind", "values", "cause"),
    [
        ("slotline", TRACE, "Choose from stripline"),
        ("stripline", {"width_m": 1e-4}, "needs its height and thickness"),
        ("coplanar", TRACE, "needs its gap"),
        ("microstrip", TRACE | {"gap_m": 1e-4}, "has no gap"),
        ("stripline", TRACE | {"width_m": 5.0}, "Check its unit"),
        ("stripline", TRACE | {"width_m": float("nan")}, "Check its unit"),
        ("stripline", TRACE | {"height_m": 30e-6}, "thickness is 0.567 times the height"),
        ("microstrip", TRACE | {"spacing_m": 2e-4}, "are coupled"),
        ("coax", {"inner_diameter_m": 3e-3, "outer_diameter_m": 1e-3}, "times the inner"),
        ("stripline", TRACE | {"conductivity_s_per_m": 58.0}, "not that of a metal"),
        ("stripline", TRACE | {"roughness_m": 1e-3}, "rms height"),
    ],
)
def test_an_impossible_geometry_is_refused_with_its_cause(kind, values, cause):
    with pytest.raises(InputError, match=cause):
        build_geometry(kind, **values)


def test_a_pair_is_modelled_only_where_there_is_a_model():
    assert build_geometry("stripline", **TRACE, spacing_m=2e-4).cautions(True) == []
    assert build_geometry("microstrip", **TRACE, spacing_m=4e-3).cautions(True) == []
    assert "uncoupled" in build_geometry("stripline", **TRACE).cautions(True)[0]
    for open_line in (
        build_geometry("microstrip", **TRACE),
        build_geometry("coplanar", **TRACE, gap_m=1e-4),
    ):
        with pytest.raises(InputError, match="no model of coupled"):
            open_line.cautions(True)


def test_a_pairs_geometry_is_refused_for_a_single_line():
    with pytest.raises(InputError, match="single-ended"):
        build_geometry("stripline", **TRACE, spacing_m=2e-4).cautions(False)
