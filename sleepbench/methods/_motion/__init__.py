"""Breathing effort and body position from accelerometers, and sound level."""
