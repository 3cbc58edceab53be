"""Serving the dashboard, guarding it, and the widgets that its pages share."""
