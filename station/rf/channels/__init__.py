"""The metrics by which a cable is sold: `cable_metrics` has its curves, masks and skew."""
