"""A methods paragraph for a paper. Each sentence rests on a part that the comparison produced."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from sleepbench._analysis.settings import Settings
from sleepbench._core.evidence import Evidence, count_text
from sleepbench._core.outcome import Outcome
from sleepbench._core.version import __version__
from sleepbench.comparison._citations import cited_in
from sleepbench.comparison._methods_agreement import agreement_methods, listed, screening_methods
from sleepbench.comparison._methods_recordings import recording_methods

_MAX_REASONS, _MAX_GROUPS = 3, 8  # more would bury the paragraph, and the tables list them
_EVIDENCE = {
    Evidence.SIMULATED: "The data were simulated, and validate nothing.",
    Evidence.IMPLANTED: "The signals were real, and the events or faults in them implanted.",
    Evidence.PUBLISHED: "The data were taken from a published table.",
}


class Methods(NamedTuple):
    paragraph: str
    references: list[str]

    @property
    def text(self) -> str:
        works = ["", "References", *self.references] if self.references else []
        return "\n".join([self.paragraph, *works, ""])


def describe_methods(outcome: Outcome, settings: Settings) -> Methods:
    """What was done to reach this outcome of `compare` or `agree`, and the works to cite."""
    every = list({id(each): each for each in _outcomes_in(outcome)}.values())
    sentences = [
        f"The comparison was made with sleepbench {__version__}.",
        _EVIDENCE.get(outcome.origin.evidence, ""),
        *recording_methods(outcome),
        *(_flow(each) for each in every),
        *(sentence for each in every for sentence in _stage_methods(each)),
        *agreement_methods(every),
        *screening_methods(every, settings),
        *(_subgroups(each) for each in every),
        _devices(outcome),
        _changed_parameters(settings),
    ]
    paragraph = " ".join(dict.fromkeys(filter(None, sentences)))
    return Methods(paragraph, cited_in(paragraph))


def _outcomes_in(part: Any) -> Iterator[Outcome]:
    if isinstance(part, Outcome):
        yield part
        part = part.parts
    if isinstance(part, Mapping):
        for name, inner in part.items():
            # A table of AHIs has its `index` in its own summary too.
            if not (name == "index" and "result" in part):
                yield from _outcomes_in(inner)


def _stage_methods(outcome: Outcome) -> Iterator[str]:
    summary = outcome.parts.get("summary", {})
    if "confusion" not in outcome.parts or "epochs" not in summary:
        return
    nights, people = summary["nights"], outcome["subjects"]["subject"].nunique()
    pooled = f", pooled over {nights} nights of {count_text(people, 'subject')}"
    whose = "" if outcome["name"] == "Stages" else f" of {outcome['name']}"
    yield (
        f"Sleep stages{whose} ({listed(summary['classes'])}) were compared on the "
        f"{summary['epochs']:,} epochs of {summary['epoch_s']:g} s that both sides scored"
        f"{pooled * (nights > 1)}, by accuracy, Cohen's kappa and PABAK (Menghini et al., 2021)."
    )
    if people > 1 and outcome[f"{outcome['key']}_kappa"].interval:
        yield "Their 95% intervals came from a bootstrap over subjects."
    if "sleep_wake" in summary:
        yield "Sleep was also scored against wake, with sleep as the positive class."
    if "measure_table" in outcome:
        yield (
            "Sleep measures were taken from the same epochs; wake after sleep onset included wake "
            "after the last sleep, and stage latencies counted from sleep onset."
        )


def _flow(outcome: Outcome) -> str:
    name = outcome.parts.get("name", "the AHI" if "severity" in outcome.parts else None)
    if not name or not (flow := outcome.parts.get("summary", {}).get("flow")):
        return ""
    left_out = flow["left_out"]
    reasons = "; ".join(f"{why} (n = {count})" for why, count in left_out.items())
    why = f" Left out: {reasons}." if 0 < len(left_out) <= _MAX_REASONS else ""
    return (
        f"For {name.replace('Stages', 'stages')}, {flow['analysed']} of the {flow['listed']} "
        f"nights listed were analysed.{why}"
    )


def _subgroups(outcome: Outcome) -> str:
    groups = outcome.parts.get("summary", {}).get("subgroups") or (
        outcome["summary"]["groups"] if "by_group" in outcome.parts else None
    )
    if not groups:
        return ""
    names = f" ({listed(map(str, groups))})" * (len(groups) <= _MAX_GROUPS)
    return f"Agreement was also given for each subgroup{names}, with no test between them."


def _devices(outcome: Outcome) -> str:
    if "devices" not in outcome.parts:
        return ""
    text = f"Each of {listed(outcome['devices'])} was compared with the same reference."
    if not (rows := outcome["summary"]["differences"]):
        return text
    scores = "accuracy and kappa" if "kappa" in rows[0] else "bias and mean absolute error"
    return f"{text} Paired differences in {scores} were taken where both devices had data."


def _changed_parameters(settings: Settings) -> str:
    defaults = Settings().to_dict()
    changed = [f"{k} = {value}" for k, value in settings.to_dict().items() if value != defaults[k]]
    return f"Parameters set to other than their defaults: {'; '.join(changed)}." if changed else ""
