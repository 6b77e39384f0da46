"""A methods paragraph for a paper. Each sentence rests on a part that the comparison produced."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from sleepbench._analysis.settings import Settings
from sleepbench._core.evidence import Evidence
from sleepbench._core.outcome import Outcome
from sleepbench._core.version import __version__
from sleepbench.comparison._citations import cited_in
from sleepbench.comparison._methods_agreement import agreement_methods, listed, screening_methods
from sleepbench.comparison._methods_recordings import recording_methods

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
        *recording_methods(outcome, settings),
        *(sentence for each in every for sentence in _stage_methods(each)),
        *agreement_methods(every),
        *screening_methods(every, settings),
        _changed_parameters(settings),
    ]
    paragraph = " ".join(dict.fromkeys(filter(None, sentences)))
    return Methods(paragraph, cited_in(paragraph))


def _outcomes_in(part: Any) -> Iterator[Outcome]:
    if isinstance(part, Outcome):
        yield part
        part = part.parts
    if isinstance(part, Mapping):
        for inner in part.values():
            yield from _outcomes_in(inner)


def _stage_methods(outcome: Outcome) -> Iterator[str]:
    summary = outcome.parts.get("summary", {})
    if "confusion" not in outcome.parts or "epochs" not in summary:
        return
    nights, people = summary["nights"], outcome["subjects"]["subject"].nunique()
    pooled = f", pooled over {nights} nights of {people} subject{'s' * (people > 1)}"
    yield (
        f"Sleep stages ({listed(summary['classes'])}) were compared on the {summary['epochs']:,} "
        f"epochs that both sides scored{pooled * (nights > 1)}, by accuracy, Cohen's kappa and "
        "PABAK (Menghini et al., 2021)."
    )
    if people > 1 and outcome[f"{outcome['key']}_kappa"].interval:
        yield "Their 95% intervals came from a bootstrap over subjects."
    if "measure_table" in outcome:
        yield (
            "Sleep measures were taken from the same epochs; wake after sleep onset included wake "
            "after the last sleep, and stage latencies counted from sleep onset."
        )


def _changed_parameters(settings: Settings) -> str:
    defaults = Settings().to_dict()
    changed = [
        f"{group}.{name} = {value}"
        for group, values in settings.to_dict().items()
        if isinstance(values, Mapping)
        for name, value in values.items()
        if value != defaults[group][name]
    ]
    return f"Parameters set to other than their defaults: {'; '.join(changed)}." if changed else ""
