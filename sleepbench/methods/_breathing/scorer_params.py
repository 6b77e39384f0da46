"""The thresholds of the respiratory scorer."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from sleepbench._core.params import Params, param

# For each hypopnea rule: least fall in flow (%), least desaturation, and whether arousals count.
_RULES = {"1A": (30.0, 3.0, True), "1B": (30.0, 4.0, False), "2007": (50.0, 3.0, True)}


@dataclass(frozen=True)
class ScorerParams(Params):
    """Settings of `score_breathing`: the rules for apneas and hypopneas."""

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {"child": {"age": "child"}}

    age: str = param("adult", "Whose rules apply", choices=("adult", "child"))
    hypopnea_rule: str = param(
        "1A",
        "1A: flow down 30% with 3 points or an arousal; 1B: 30% with 4 points; "
        "2007: 50% with 3 points or an arousal",
        choices=tuple(_RULES),
    )
    apnea_drop_percent: float = param(90.0, "Least fall in an apnea", unit="%", low=50, high=99)
    min_duration_s: float = param(10.0, "Shortest event in an adult", unit="s", low=3, high=60)
    child_breaths: float = param(2.0, "Shortest event in a child", unit="breaths", low=1, high=10)
    child_central_s: float = param(
        20.0, "A child's shorter central apnea needs confirming", unit="s", low=5, high=60
    )
    baseline_s: float = param(120.0, "Span of the baseline", unit="s", low=30, high=600)
    stable_percent: float = param(
        30.0,
        "Breathing is stable if this share of breaths is within 25% of the usual size (ours)",
        unit="%",
        low=0,
        high=100,
    )
    max_duration_s: float = param(
        150.0, "A longer fall is a sensor's fault (ours)", unit="s", low=60, high=600
    )
    effort_percent: float = param(
        10.0, "Effort is absent below this share of its baseline (ours)", unit="%", low=1, high=60
    )
    nadir_within_s: float = param(
        40.0, "Latest SpO2 nadir after an event's end (ours)", unit="s", low=5, high=120
    )
    arousal_within_s: float = param(
        5.0, "Latest arousal after an event's end (ours)", unit="s", low=0, high=30
    )
    linearise_pressure: bool = param(True, "Take nasal pressure as flow squared")

    @property
    def hypopnea_drop_percent(self) -> float:
        return _RULES[self.hypopnea_rule][0]

    @property
    def hypopnea_points(self) -> float:
        return _RULES[self.hypopnea_rule][1]

    @property
    def arousal_confirms(self) -> bool:
        return _RULES[self.hypopnea_rule][2]
