"""The search for a line's faults in its reflection. Start at `search`, which runs these steps:

    grid         puts the sweep in equal steps
    path         fits what the line does to an echo; `breaks` does so up to an open or a short
    ends         says how much of each end is connector; `far_end` finds that of a terminated line
    scan         finds the peaks above a threshold, in the `echoes` of several bands
    candidates   takes each echo once, and fits its `shape`
    levels       adds the resistances that show only in the step responses of both ends
    events       joins the echoes of one joint or connector into one fault
    sizes        says what it is, and how large
    sensitivity  states the smallest fault that would have shown

Several steps read the series `resistance`. `unknown_loss` sizes an echo on a line whose loss was
not measured, and `end_echoes` says what shows in the connectors, where the search cannot look.

Times are round trips. A cell is 1 / bandwidth, and a side is a port counted from 0.
"""

from station.rf.faults.results import KINDS, Fault

__all__ = ["KINDS", "Fault"]
