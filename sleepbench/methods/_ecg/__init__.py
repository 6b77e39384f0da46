"""Beats, breathing and apnea from the ECG."""
