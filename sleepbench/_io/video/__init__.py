"""A night's video."""
