from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from station.analysis.tdr import TdrSettings, analyze_tdr
from station.errors import StationError
from station.formats.text import RawFile


@settings(max_examples=200)
@given(
    st.sampled_from(["ohm", "rho", "volt"]),
    st.lists(st.tuples(st.floats(-1.2, 1.2) | st.floats(), st.integers(1, 30)), max_size=8),
    st.booleans(),
    st.booleans(),
)
def test_any_waveform_gives_an_analysis_or_a_refusal(unit, runs, kmeans, own_stimulus):
    values = [value for value, count in runs for _ in range(count)]
    rows = "".join(f"{time},{value}\n" for time, value in enumerate(values))
    file = RawFile("w.csv", f"time_ps,{unit}\n{rows}".encode())
    with suppress(StationError):
        analyze_tdr(file, TdrSettings(kmeans=kmeans), file if own_stimulus else None)
