"""Impedance against round-trip time. `analysis.tdr` runs these steps:

    step_response  makes a `trace` from a sweep, on the grid that `harmonic` gives
    bandpass       only locates the echoes of a sweep that starts too high for that
    scope          makes a trace from a `waveform`, whose edge `deconvolution` replaces
    peeling        takes out the multiple echoes; `clustering` does so on a few levels
    line_ends      finds the line between its launches, and `line_checks` doubts it
    line_start     chooses the launch by the line's length, and says what was left out
    impedance      measures the zone, and `uniformity` says whether it is one line
    segments       divides the profile into steady stretches

`line_model` fits a uniform line's circuit parameters instead.
"""

# The largest k of `clustering`. It is here so that a front end can read it without loading numpy.
MOST_CLUSTERS = 32
