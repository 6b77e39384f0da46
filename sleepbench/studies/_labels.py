"""Labels that can be read alone, as in a headline or a baseline."""

from dataclasses import replace

from sleepbench._core.outcome import Outcome


def name_method(outcome: Outcome, method: str, like: str = "") -> None:
    """Put the method that is judged before each label whose key starts with `like`."""
    for key, metric in outcome.metrics.items():
        if key.startswith(like):
            label = metric.label
            opening = f"{method}, score to beat" if key.endswith("_always_normal") else method
            label = label if label[:2].isupper() else label[0].lower() + label[1:]
            outcome.metrics[key] = replace(metric, label=f"{opening}: {label}")
