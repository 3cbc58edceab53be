"""The metrics by which a cable is sold:

cable_metrics   a pair's curves and skew, and their margins to `limit_lines`
crosstalk       the worst aggressor, the power sum and the integrated crosstalk noise (ICN)
weighting       the spectrum that ICN and FOM_ILD weigh by
coverage        whether a sweep is wide and fine enough for each metric
fit             the weighted fit of the loss, and its FOM_ILD
pulses          responses to one symbol, and the distribution of their sum
erl             the effective return loss
com             the channel operating margin, after `packages` and the search of `equalizer`
"""
