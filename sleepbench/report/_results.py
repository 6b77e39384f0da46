"""`load_results` belongs to `_io`, and a lazy name must come from its own package."""

from sleepbench._io.handoff import load_results

__all__ = ["load_results"]
