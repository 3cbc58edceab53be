"""Test-station database for PCB coupons and cables."""

__version__ = "0.1.0"
