import pytest

from station.errors import InputError
from tests.sweep_samples import PNA, TWO, assert_same, export, read


@pytest.mark.parametrize(
    "content",
    [
        PNA,
        export(["Freq", "{}", "{}"], ",", "ri", 1e6).replace(
            "\n", "\nMHz" + ",real,imag" * 4 + "\n", 1
        ),
        "# Version 1.00\n"
        + export(["freq[Hz]", "re:Trc1_{}", "im:Trc1_{}"], ";", "ri")
        .replace("\n", ";\n")
        .replace(".", ","),
        "Cable 7\n\n"
        + export(["FREQUENCY (GHZ)", '"{} Lin Mag"', '"{} Phase (°)"'], "\t", "ma", 1e9),
    ],
)
def test_an_analysers_csv_export_is_read(content):
    assert_same(read(content, "a.csv").sweep, TWO)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PNA.removesuffix("END\n"), "no END"),
        (PNA.replace(".", ","), "decimal marks"),
        ("Freq (MHz),S11 (dB),S22 (dB)\n1,-3,-3\n", "has only S11, S22"),
        ("Freq (MHz),S11 (dB)\n1,-3\n", "only half of S11"),
        ("Freq,re(S11),im(S11)\n1,0,0\n", "no unit"),
    ],
)
def test_a_csv_export_that_cannot_be_used_says_why(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content, "a.csv")
