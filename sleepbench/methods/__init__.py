"""Detectors and derived signals."""
