"""Detectors and derived signals: pure functions of signals and parameters."""
