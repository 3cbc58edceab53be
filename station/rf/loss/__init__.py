"""The loss of a line between launches that are unknown. `analysis.loss` runs these steps:

length_checks  holds the delays to the stated lengths
propagation    removes the launches, and gives γ; `scalar` has the baselines
notches        finds the points that must not bend the curve
fit            fits the loss curve, and finds its usable band; `residuals` has its statistics
contacts       looks for a step at DC
scatter        says how far coupons that differ can move the result
"""
