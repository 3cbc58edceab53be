import numpy as np

from station.analysis.tdr import TdrSettings, analyze_network
from station.reports.saving import chart_svg
from station.reports.tdr_charts import Mark, profile_chart
from station.simulate.circuit import cascade, line


def test_the_profile_chart_labels_each_mark_as_plain_text():
    hz = np.arange(1, 401) * 25e6
    analysis = analyze_network(cascade(hz, line(2j * np.pi * hz, 45, 1e-9)), TdrSettings())
    svg = chart_svg(profile_chart(analysis, [Mark(0.5e-9, "crush"), Mark(1.5e-9, "<b>open")]))
    assert ">crush<" in svg
    assert ">&lt;b&gt;open<" in svg
