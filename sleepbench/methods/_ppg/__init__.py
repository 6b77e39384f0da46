"""Drops in the amplitude of the photoplethysmogram (PPG)."""
