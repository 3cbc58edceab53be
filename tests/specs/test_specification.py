import numpy as np
import pytest

from station.errors import InputError
from station.specs.library import built_in_names, find_spec
from station.specs.specification import parse_spec
from tests.channels import CK, CR4, KR4, spec


def test_every_built_in_says_where_it_is_from_and_claims_no_compliance():
    assert built_in_names() == [CR4, KR4, CK]
    for name in built_in_names():
        one = spec(name)
        assert (one.name, bool(one.source), bool(one.unconfirmed)) == (name, True, True)
        assert "after IEEE 802.3" in one.title
        assert "complian" not in find_spec(name).text.lower()


def test_clause_92s_lines_follow_the_data_sheets():
    f = np.array([0.5, 4.0, 9.0, 14.0, 18.0])
    expected = {
        "return_loss": np.where(f < 4.1, 16.5 - 2 * f**0.5, 10.66 - 14 * np.log10(f / 5.5)),
        "reflected_conversion": np.where(f < 12.89, 22 - 20 * f / 25.78, 15 - 6 * f / 25.78),
        "conversion_less_loss": [10, 10, 10, 27 - 29 * 14 / 22, 6.3],
        "common_return_loss": [2] * 5,
    }
    limits = {limit.metric: limit for limit in spec(CR4).limits}
    for name, level_db in expected.items():
        assert limits[name].limit_line.at(f * 1e9) == pytest.approx(level_db)
        assert limits[name].limit_line.bound == "min"
    loss = limits["insertion_loss"]
    assert (loss.at, loss.lower, loss.upper) == (12.8906e9, 8, 22.48)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (KR4, "levels = 2", "levels = 4", r"line \d+: com: `levels` is 4.*PAM4"),
        (KR4, '"250 fF"', "250", "com.package.die_capacitance: '250' is not a capacitance"),
        (KR4, '"250 fF"', '"250 pF"', "'250 pF' must be from 0 fF to 10 pF"),
        (KR4, "feedback_taps", "fedback_taps", "Did you mean 'feedback_taps'"),
        (KR4, "step = 0.02", "step = 0.00002", "`taps` has over"),
        (KR4, "step = 0.02", "step = 0", r"com.taps\[1\]: `step`"),
        (KR4, "position = 1", "position = -1", "its own position"),
        (KR4, "max = 0, step", "max = -0.9, step", "`min` is above `max`"),
        (KR4, 'metric = "com"', 'metric = "erl"', r"needs the table \[erl\]"),
        (CK, "levels = 4\n", "", "erl.levels: is missing"),
        (CK, "1e-4", "1e4", "erl.error_ratio: "),
        (CK, '"8.25 dB"', '"-8.25 dB"', "without a minus sign"),
        (CK, 'min = "8.25 dB"', "", "needs `min`, `max`"),
        (CR4, "constant = 16.5", 'constant = "2*8"', r"limits\[2\].line\[1\].constant: "),
        (CR4, 'stop = "4.1 GHz"', 'stop = "5 GHz"', "stops at 5 GHz. Segments must join"),
        (CR4, "constant = 16.5", "constant = nan", "'nan' is not a plain number"),
        (CR4, "constant = 16.5", "constant = 1e308", "must be from"),
        (CR4, 'f_unit = "22 GHz"', 'f_unit = "22 MHz"', r"reaches -2.067e\+04 dB"),
        (KR4, 'step = "1 dB"', 'step = "0.01 dB"', "`ctle` has over"),
        (KR4, 'zero = "6.4453125 GHz"', 'zero = "6.4 Hz"', "must be from 10 MHz"),
        (KR4, "feedback_taps = 14", "feedback_taps = 1.4", "must be a whole number"),
        (KR4, "levels = 2", 'levels = 2\nstop = "13 GHz"', "below the receiver's bandwidth"),
        (KR4, "[com.ctle]", "[[com.ctle]]", "must be one table"),
        (CR4, 'stop = "4.1 GHz"', 'stop = "4.1 MHz"', "higher frequency"),
        (CR4, "constant = 2 }", "constant = -2 }", "without a minus sign"),
        (CR4, ", constant = 2 }", " }", "needs a term"),
        (CR4, '"common_return_loss"', '"return_loss"', "return_loss a second time"),
        (CR4, '"common_return_loss"', '"icn"', "cannot have a `line`"),
        (CR4, 'at = "12.8906 GHz"', "", "needs a `line`, or a frequency"),
    ],
)
def test_a_mistake_is_named_by_its_key(name, old, new, message):
    with pytest.raises(InputError, match=message):
        spec(name, (old, new))


def test_a_search_that_is_long_only_as_a_whole_is_refused():
    with pytest.raises(InputError, match="trials"):
        spec(KR4, ("step = 0.02", "step = 0.003"), ('step = "1 dB"', 'step = "0.25 dB"'))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('start = "15.7 GHz"', 'start = "15.8 GHz"'),
        ('start = "15.7 GHz"', 'start = "15.6 GHz"'),
        ("constant = 6.3", "constant = \"__import__('os')\""),
        ('max = "22.48 dB"', "max = nan"),
        ('"151 mm"', '"151 m"'),
        ("random_jitter_ui", "random_jiter_ui"),
    ],
)
def test_a_mistake_is_named_at_its_line(old, new):
    number = find_spec(CR4).text.partition(old)[0].count("\n") + 1
    with pytest.raises(InputError, match=f"^line {number}: "):
        spec(CR4, (old, new))


def test_numbers_may_stand_in_quotes_and_frequencies_in_any_unit():
    changes = ("taps = 14", 'taps = "14"'), ('start = "4.1 GHz"', 'start = "4100 MHz"')
    assert spec(CR4, *changes).model_dump() == spec(CR4).model_dump()


def test_a_file_is_found_beside_its_recipe_however_it_was_saved(tmp_path):
    (tmp_path / "mine.toml").write_text(find_spec(CK).text, "utf-16", newline="\r\n")
    assert parse_spec(find_spec("mine.toml", tmp_path).text).erl == spec(CK).erl
    with pytest.raises(InputError, match="not a built-in"):
        find_spec(str(tmp_path / "mine.toml"), None)


@pytest.mark.parametrize(
    ("old", "new", "ending"),
    [
        (' V"', '"', "The file has 2 more mistakes."),
        ('12 mm"', '12"', "Write it like '4 in'."),
        ("cases = [", "cases = [] #", "`cases` needs at least one package length."),
        ("poles = [", 'poles = ["1 GHz", ', "poles: must have at most 2 items."),
    ],
)
def test_a_message_counts_the_mistakes_that_it_leaves_out_and_invents_none(old, new, ending):
    with pytest.raises(InputError) as raised:
        spec(KR4, (old, new))
    assert str(raised.value).endswith(ending)
