"""From notebooks to HTML. A notebook shows its results through a `Page`."""

from sleepbench.report._page import Page

__all__ = ["Page"]
