"""Bytes to sweeps, waveforms and tables."""
