"""Labels that make sense away from their table, as in the list of all results."""

from dataclasses import replace

from sleepbench._core.outcome import Outcome


def say_whose(whose: str, *outcomes: Outcome) -> None:
    """Begin each figure's label with `whose`. Its row and column in a grid stay short."""
    for outcome in outcomes:
        for key, metric in outcome.metrics.items():
            outcome.metrics[key] = replace(metric, label=f"{whose}: {metric.label}")
