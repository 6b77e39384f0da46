"""Live panels for JupyterLab. Where nobody could move a slider, they show nothing."""

from sleepbench.explore._catalogue import detector_panel, follow, panel

__all__ = ["detector_panel", "follow", "panel"]
