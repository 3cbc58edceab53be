"""The fixture that a look-up gives, against frequency."""

import altair as alt

from station.lut.entries import CIRCUIT_MODEL
from station.lut.lookup import Lookup
from station.reports.curves import BLUE, DASHED, GREEN, ORANGE, OWN_LEGENDS, Curve, curve_chart
from station.rf.networks.network import decibels

# Reflections below this are of no consequence, and would squeeze the rest of the axis.
FLOOR_DB = -60.0


def fixture_chart(lookup: Lookup) -> alt.VConcatChart:
    thru = lookup.fixture.thru
    ghz, s = thru.frequency_hz / 1e9, "SDD" if thru.differential else "S"
    through = [Curve(f"{s}21", ghz, decibels(thru.s21), BLUE)]
    reflections = [
        Curve(f"{s}11", ghz, decibels(thru.s11), ORANGE),
        Curve(f"{s}22", ghz, decibels(thru.s22), GREEN, DASHED),
    ]
    panels = [
        curve_chart(through, "Frequency (GHz)", "Transmission (dB)"),
        curve_chart(reflections, "Frequency (GHz)", "Reflection (dB)", (FLOOR_DB, 0)),
    ]
    origins = {
        "modelled (simulated)" if e.origin == CIRCUIT_MODEL else e.origin for e in lookup.entries
    }
    blend = (
        f"Interpolated from {len(lookup.entries)} entries"
        if len(lookup.entries) > 1
        else "One entry"
    )
    title = alt.Title(str(lookup.key), subtitle=f"{blend}: {', '.join(sorted(origins))}")
    return alt.VConcatChart(
        vconcat=[p.properties(height=200) for p in panels], title=title, resolve=OWN_LEGENDS
    )
