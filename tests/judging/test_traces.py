"""An impedance bench: simulated and real waveforms, and real sweeps, from file to verdict."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from station.db.database import Database
from station.db.provenance import provenances
from station.db.results import Filter, find_results
from station.errors import InputError
from station.recipes.recipe import parse_recipe
from station.watching.watch import Notice, Timing, Watcher
from tests import scope
from tests.boards import INGEST, verdicts
from tests.factory import add_recipe, network, save
from tests.records import target
from tests.references import reference
from tests.test_manual import blocks

TDR = 'kind = "tdr"'


def recipe(settings=TDR, ohm=50):
    return f"""
name = "board"
files = "{{lot}}/{{serial}}.*"
[structures.Z]
{settings}
limits = [{{ metric = "impedance", nominal = "{ohm} ohm", tolerance = "10 %" }}]
"""


def ingested(station, path, settings=TDR, ohm=50, options=()):
    add_recipe(station, recipe(settings, ohm))
    station("ingest", path, "--recipe", "board", "--lot", "A", "--serial", "1", *options)
    [result] = station.json("results")
    return result


def impedance(result):
    return next(m["value"] for m in result["metrics"] if m["name"] == "impedance")


def details():
    with Database.open(target()) as database, database.reading() as session:
        [result] = find_results(session, Filter())
        return provenances(session, [result.analysis_id])[result.analysis_id].details


@pytest.mark.parametrize("quantity", scope.TITLES)
@pytest.mark.parametrize(("legs", "ohm"), [(1, 50), (1, 55), (2, 85)])
def test_a_good_coupons_waveform_passes_with_no_warning(station, quantity, legs, ohm):
    sections = scope.coupon((ohm / legs, 400))
    path = scope.save("z.csv", sections, quantity, legs=legs, noise=0.002, jitter=0.2)
    stated = '\nreference = "100 ohm"' * (legs == 2 and quantity != "ohm")
    result = ingested(station, path, TDR + stated, ohm)
    assert (result["verdict"], result["warnings"]) == ("pass", [])
    assert impedance(result) == pytest.approx(ohm, rel=0.005)


@pytest.mark.parametrize("settings", ["", 'length = "6 in"', 'kind = "coupon"\nquantity = "ohm"'])
def test_a_coupon_with_only_impedance_limits_takes_a_waveform(station, settings):
    result = ingested(station, scope.save("z.csv", scope.coupon((57, 400))), settings)
    assert result["verdict"] == "fail"
    assert impedance(result) == pytest.approx(57, abs=0.2)


def test_a_waveform_is_refused_where_a_limit_needs_a_sweep(station):
    loss = '{ metric = "loss", at = "4 GHz", max = "1 dB/in" }, '
    add_recipe(station, recipe('length = "6 in"').replace("limits = [", f"limits = [{loss}"))
    path = scope.save("in/A/1.csv", scope.coupon((50, 400)))
    refusal = station.refusal("ingest", path, "--recipe", "board")
    assert "the limit on loss needs a network analyser's sweep" in refusal


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (f'{TDR}\nprober = "p"', "not a setting of a tdr structure"),
        ('kind = "cable"\nlength = "1 m"\ncolumn = "a"', "not a setting of a cable"),
        ('length = "4 in"\nfail_on = ["open"]\nline = "0ns:1ns"', "faults needs a sweep"),
        (f'{TDR}\nline = "2ns"', "not a start and a later stop"),
        ('prober = "p"', "give either length"),
    ],
)
def test_a_setting_that_would_not_be_used_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        parse_recipe(recipe(settings))


LONG_LEAD = ((50, 100), (46, 4), (50, 900))
BROKEN = scope.coupon((47, 130))


@pytest.mark.parametrize(
    ("sections", "settings", "check"),
    [
        ((*scope.LEAD, *scope.OPEN), "", "contact"),
        (((50, 400), *scope.OPEN), "", "contact"),
        (((50, 600),), "", "signal"),
        (((50, 600),), 'line = "1ns:3ns"', "contact"),
        ((*LONG_LEAD, *scope.coupon((50.5, 300))), "", "contact"),
        (BROKEN, 'length = "6 in"', "length"),
        (BROKEN, 'line = "1.35ns:3.3ns"', "signal"),
        (scope.coupon((47, 310)), 'line = "1.35ns:3.3ns"', "length"),
    ],
    ids=["air", "no probe", "load", "stated load", "lead", "short", "in the zone", "after it"],
)
def test_a_waveform_without_the_line_in_it_is_an_error(station, sections, settings, check):
    result = ingested(station, scope.save("z.csv", sections), f"{TDR}\n{settings}")
    assert (result["verdict"], result["metrics"]) == ("error", [])
    assert details()["check"] == check


def test_noise_is_never_taken_for_a_line(station):
    add_recipe(station, recipe().replace(".*", ".csv"))
    for seed in range(40):
        scope.save(f"in/A/{seed}.csv", ((50, 600),), noise=(seed + 1) * 2.5e-4, seed=seed)
    assert station.json(*INGEST)["verdicts"]["error"] == 40


def test_the_manuals_bench_judges_a_line_and_a_pair(station):
    add_recipe(station, blocks("docs/impedance.md", "toml")[0])
    scope.save("in/A/1_L1.csv", scope.coupon((48, 400)))
    scope.save("in/A/1_L3-pair.csv", scope.coupon((43, 400)), "volt")
    result = station.json("ingest", "in", "--recipe", "impedance-bench")
    assert (result["verdicts"]["pass"], result["warnings"]) == (2, [])


def test_a_long_lead_is_left_out_of_the_line(station):
    path = scope.save("z.csv", (*LONG_LEAD, *scope.coupon((43, 300))))
    assert impedance(ingested(station, path)) == pytest.approx(43, abs=0.2)


def test_a_far_pad_is_not_taken_for_the_line(station):
    result = ingested(station, scope.save("z.csv", scope.coupon((50, 400), (40, 35))))
    assert (result["verdict"], result["warnings"]) == ("pass", [])


def test_the_recipe_says_what_a_header_does_not(station):
    path = scope.save("z.csv", scope.coupon((47, 400)), "rho", header="t,Ch1")
    add_recipe(station, recipe())
    arguments = "ingest", path, "--recipe", "board", "--lot", "A", "--serial", "1"
    assert "`time_unit` in the recipe" in station.refusal(*arguments)
    stated = 'column = "Ch1"\nquantity = "rho"\ntime_unit = "ps"\nrise_time = "100 ps"'
    result = ingested(station, path, f'{TDR}\n{stated}\nline = "1.4ns:3.3ns"\nzone = "40-80%"')
    assert impedance(result) == pytest.approx(47, abs=0.2)
    assert details()["rise_time_s"] == 100e-12


def test_a_pairs_waveform_in_rho_asks_for_its_reference(station):
    result = ingested(station, scope.save("z.csv", scope.coupon((47, 400)), "rho"), ohm=100)
    assert "State `reference`" in result["warnings"][0]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("86100c_no_step.txt", "holds no step"),
        ("lecroy_edge.csv", "holds no step"),
        ("86100c_edge_single_shot.txt", "no end of the line"),
        ("86100c_edge_averaged.txt", "no end of the line"),
        ("86100c_sma_launch.txt", "no end of the line"),
        ("coax_290mm.s1p", "too far above DC"),
    ],
)
def test_a_real_record_with_no_whole_line_is_an_error(station, data, name, cause):
    result = ingested(station, data / "tdr" / name)
    assert result["verdict"] == "error"
    assert cause in result["reason"]


@pytest.mark.parametrize(
    ("name", "settings", "ohm", "tolerance"),
    [
        ("fr4-microstrip/2018/line_200mm.s2p", 'length = "200 mm"', 48.0, 0.7),
        ("fr4-cpwg/line_100mm.s2p", 'length = "100 mm"', 51.3, 0.7),
        ("fr4-cpwg/line_200mm.s2p", 'length = "200 mm"', 51.3, 0.7),
        ("stripline-70ghz/line_119mm.s2p", 'length = "119 mm"', 41.5, 0.7),
        ("stripline-70ghz/line_238mm.s2p", 'length = "238 mm"', 42.5, 0.7),
        ("oshpark-microstrip/width_0.34mm.s2p", 'length = "50 mm"', 53.6, 0.7),
        ("oshpark-microstrip/width_0.36mm.s2p", 'length = "50 mm"', 52.7, 0.7),
        ("oshpark-microstrip/width_0.38mm.s2p", 'length = "50 mm"', 49.5, 0.7),
        ("oshpark-microstrip/width_0.40mm.s2p", 'length = "50 mm"', 47.8, 0.7),
        ("sas-twinax/cable_1m.s4p", 'kind = "cable"\nlength = "1 m"', 103, 1.5),
        ("twinax-40ghz/pair.s4p", 'kind = "cable"\nvelocity_factor = 0.7', 109, 1.5),
    ],
)
def test_a_real_line_has_one_impedance_by_every_way(station, data, name, settings, ohm, tolerance):
    analysed = station.json("analyze", "tdr", data / name)
    assert analysed["impedance_ohm"] == reference(f"Real {name}: impedance, Ω", ohm, abs=tolerance)
    assert analysed["uniform"]
    ingested(station, data / name, settings, ohm)
    for again in (None, TDR):
        if again:
            add_recipe(station, recipe(again, ohm))
            station("reanalyze")
        [result] = station.json("results")
        assert result["verdict"] == "pass"
        assert impedance(result) == pytest.approx(analysed["impedance_ohm"], abs=0.01)


@pytest.mark.parametrize("settings", ['length = "140 mm"', TDR])
def test_the_real_stepped_line_does_not_pass_on_its_mean(station, data, settings):
    path = data / "fr4-microstrip/2018/stepped_140mm.s2p"
    analysed = station.json("analyze", "tdr", path)
    assert not analysed["uniform"]
    assert "Check: uniformity" in analysed["warnings"][-1]
    result = ingested(station, path, settings)
    assert 45 < impedance(result) < 55
    assert result["verdict"] == "fail"
    assert "not uniform" in result["reason"]
    assert (
        ingested(station, path, settings, options=["--accept", "uniformity"])["verdict"] == "pass"
    )
    assert details()["accepted"] == ["uniformity"]


@pytest.mark.parametrize("settings", ['length = "100 mm"', TDR])
def test_a_reflection_that_was_not_measured_is_no_match(station, data, settings):
    result = ingested(station, data.parent / "cases/s21_only.s2p", settings)
    assert result["verdict"] == "error"
    assert details()["check"] == "not-measured"


def test_a_real_open_ended_coupon_is_judged_from_one_port(station, data):
    result = ingested(station, data / "fr4-microstrip/2018/open_50mm.s1p", 'length = "50 mm"')
    assert (result["verdict"], result["warnings"]) == ("pass", [])
    assert impedance(result) == pytest.approx(48.8, abs=0.7)


def test_an_analysers_probe_in_the_air_is_an_error_unless_that_is_accepted(station):
    hz = np.arange(1, 1001) * 20e6
    path = save("z.s1p", network(hz, np.exp(-2j * np.pi * hz * 0.3e-9)[:, None, None]))
    assert "no longer than a probe" in ingested(station, path)["reason"]
    add_recipe(station, recipe(f'{TDR}\naccept = ["contact"]'))
    station("reanalyze")
    assert verdicts(station) == {"1": "pass"}


def test_an_uneven_zone_passes_if_all_of_it_is_within_the_limits(station):
    result = ingested(station, scope.save("z.csv", scope.coupon((46.5, 200), (53, 200))))
    assert result["verdict"] == "pass"
    assert "not the impedance of one uniform line" in " ".join(result["notes"])
    assert result["warnings"] == []


@pytest.mark.engines("sqlite", "postgresql")
def test_waveforms_are_judged_again_exported_and_reported(station):
    add_recipe(station, recipe().replace(".*", ".csv"))
    for serial, ohm in enumerate([47, 52, 57]):
        scope.save(f"in/A/{serial}.csv", scope.coupon((ohm, 400)))
    station(*INGEST)
    assert verdicts(station) == {"0": "pass", "1": "pass", "2": "fail"}
    add_recipe(station, recipe(ohm=55))
    station("reanalyze")
    assert verdicts(station) == {"0": "fail", "1": "pass", "2": "pass"}
    station("report", "A")
    assert "TDR waveform" in Path("report-A.html").read_text(encoding="utf-8")
    station("db", "export", "out")
    station("recipe", "add", "recipe.toml", "--db", "other.db")
    manifest = "out/tests/board/manifest.csv"
    station("ingest", "--manifest", manifest, "--recipe", "board", "--db", "other.db")
    assert verdicts(station, "--db", "other.db") == verdicts(station)


def test_the_watcher_waits_for_the_rest_of_a_waveform(station):
    add_recipe(station, recipe().replace(".*", ".csv"))
    scope.save("in/A/1.csv", scope.coupon((47, 400)))
    whole = scope.save("2.csv", scope.coupon((52, 400)))
    with Database.open(target(), "write") as database:
        watcher = Watcher(database, Path("in"), "board", {}, Timing(0, 600))

        def events():
            found = [event for _ in range(3) for event in watcher.step()]
            return [e.kind if isinstance(e, Notice) else e.verdict for e in found]

        assert events() == ["Watching", "pass"]
        Path("in/A/2.csv").write_text("".join(whole.read_text().splitlines(True)[:500]))
        assert events() == ["Waiting"]
        shutil.copy(whole, "in/A/2.csv")
        assert events() == ["pass"]
