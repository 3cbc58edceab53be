from pathlib import Path

import pytest
from pytest import approx

from station.reports.gage.charts import cell_frame
from station.spc.gage import Reading
from tests.history import line

# By hand: variances of 0.5 (repeats), 15.75 (interaction), 10 (operators) and 120 (parts).
MEANS = {("1", "a"): 30, ("1", "b"): 32, ("2", "a"): 42, ("2", "b"): 52}
ROWS = [(p, o, t, mean + t - 1.5) for (p, o), mean in MEANS.items() for t in (1, 2)]
GAGE = 26.25**0.5


def table(rows=ROWS, header="part,operator,trial,value"):
    Path("study.csv").write_text(
        "\n".join([header, *(",".join(map(str, row)) for row in rows)]), "utf-8"
    )
    return "study.csv"


def store(fact="operator", rows=ROWS):
    with line() as made:
        for part, operator, _, value in rows:
            made.test("G", part, value, **{fact: operator})
        made.test("G", "1", 500, "error", **{fact: "a"})


def test_the_aiag_example(station, data):
    found = station.json("gage", data / "gage-rr/aiag.csv")
    squares = [row["sum_of_squares"] for row in found["anova"][:4]]
    assert squares == approx([88.3619, 3.1673, 0.3590, 2.7589], abs=5e-5)
    assert (found["anova"][2]["p"], found["interaction_pooled"]) == (approx(0.974, abs=5e-4), True)
    sigmas = [found[name] for name in ("repeatability", "reproducibility", "part")]
    assert sigmas == approx([0.199933, 0.226838, 1.042327], abs=5e-7)
    assert found["gage"] == approx(0.30237, abs=5e-6)
    assert (found["gage_pct"], found["distinct_categories"]) == (approx(27.86, abs=5e-3), 4)
    assert (found["verdict"], found["warnings"]) == ("marginal", [])
    assert not Path("station.db").exists()


@pytest.mark.parametrize(
    ("limits", "width", "verdict"),
    [
        (["--min", 0, "--max", 400], 400, "acceptable"),
        (["--tolerance", 200], 200, "marginal"),
        (["--max", 59], 40, "unacceptable"),
        (["--min", -161], 400, "acceptable"),
        (["--max", 20], None, "unacceptable"),
    ],
)
def test_the_share_of_the_tolerance_decides(station, limits, width, verdict):
    found = station.json("gage", table(), *limits)
    assert found["tolerance_pct"] == (width and approx(600 * GAGE / width))
    assert found["verdict"] == verdict


def test_one_operator_gives_no_reproducibility(station):
    found = station.json("gage", table([row for row in ROWS if row[1] == "a"]))
    assert (found["reproducibility"], found["gage"]) == (None, approx(0.5**0.5))
    assert "one operator" in found["warnings"][0]


def test_repeats_that_never_differ_are_no_perfect_gage(station):
    found = station.json("gage", table([(p, o, t, int(p)) for p, o, t, _ in ROWS]))
    assert (found["verdict"], found["distinct_categories"]) == ("unknown", None)


def test_gaps_are_named(station):
    found = station.json("gage", table([*ROWS[:-1], ("2", "b", 2, ""), ("3", "a", 1, 900)]))
    assert (found["balanced"], found["parts"], found["readings"]) == (False, 2, 7)
    assert "line 9" in found["warnings"][0]
    assert "left out: 3" in found["notes"][0] and "part 2 by b has 1" in found["notes"][1]


def test_other_titles_and_spellings_are_read(station):
    rows = [(f"{p}.0", o.upper(), t, v) if t == 2 else (p, o, t, v) for p, o, t, v in ROWS]
    rows[0] = ("1", "a", 1, "\uff12\uff19\uff0e\uff15")
    found = station.json("gage", table(rows, "Part No.,Appraiser,Run,Reading (ohm)"))
    assert found["gage"] == approx(GAGE)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (ROWS[0], "line 10: trial 1 of part 1 by a is on line 2 too"),
        (("Total", "", "", 312), "line 10: has no operator"),
        (("1", "a", 3, "#N/A"), "line 10: value is #N/A"),
        (("1", "a", 3, "1e999"), "not a measurement"),
    ],
)
def test_a_bad_row_is_refused_at_its_line(station, row, cause):
    assert cause in station.refusal("gage", table([*ROWS, row]))


@pytest.mark.engines("sqlite", "postgresql")
@pytest.mark.parametrize(("fact", "by"), [("operator", "operator"), ("station", "bench")])
def test_a_lots_valid_tests_are_the_trials_and_its_recipe_gives_the_limit(station, fact, by):
    store(fact)
    found = station.json("gage", "--lot", "G", "--structure", "L3", "--metric", "loss")
    assert (found["by"], found["gage"], found["part"]) == (by, approx(GAGE), approx(120**0.5))
    assert found["tolerance_pct"] == approx(300 * GAGE / (60 - 39))
    assert "not marked as a study" in found["warnings"][0]


def test_a_limit_may_have_any_unit_of_its_metric(station):
    store()
    found = station.json("gage", "--lot", "G", "--metric", "loss@4GHz", "--min", "10 dB/cm")
    assert found["limits"] == {"lower": approx(25.4), "upper": 60, "width": None}
    assert "loss@4GHz" in station.refusal("gage", "--lot", "G", "--metric", "loss@9GHz")
    refusal = station.refusal("gage", "--lot", "G", "--metric", "loss", "--by", "bench")
    assert "names its bench" in refusal
    station.misuse("gage", table(), "--lot", "G")


def test_the_control_limits_are_those_of_the_tabled_factors():
    """Every range is 1. For pairs, D4 is 3.267 and A2 is 1.880."""
    cells = cell_frame([Reading(p, o, value) for p, o, _, value in ROWS])
    assert list(cells.range_high) == approx([3.267] * 4, abs=1e-3)
    assert list(cells.mean_high) == approx([39 + 1.880] * 4, abs=1e-3)
