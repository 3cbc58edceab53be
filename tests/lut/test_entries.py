from tests.factory import (
    LAUNCH,
    four_port,
    save,
)
from tests.lut_samples import golden


def test_a_new_entry_supersedes_the_old_which_is_kept(station):
    files = golden((1, 1))
    assert "Added entry 1" in station("lut", "build", *files, "--prober", "p").stdout
    assert "already has entry 1" in station("lut", "build", *files, "--prober", "p").stdout
    assert (
        "replaces 1 earlier entry"
        in station("lut", "add", save("t.s4p", four_port(LAUNCH.thru())), "--prober", "p").stdout
    )
    assert [(e["id"], e["version"]) for e in station.json("lut", "list")] == [(2, 2)]
    old = station.json("lut", "show", 1)
    assert old["retired_at"] and [s["length_m"] for s in old["sources"]] == [0.1016, 0.2032]
    assert "0_8.s4p (8 in)" in station("lut", "show", 1).stdout
    station("lut", "retire", 2)
    assert "no entry for prober p" in station.refusal("lut", "show", "--prober", "p")
    assert len(station.json("lut", "list", "--all")) == 2
