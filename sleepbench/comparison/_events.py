"""Two lists of events, matched one to one, with a cause for each miss."""

import math
from dataclasses import replace

import pandas as pd

from sleepbench._core.arrays import ratio
from sleepbench._core.errors import warn
from sleepbench._core.events import POSITIONS, RESPIRATORY_EVENTS, of_type
from sleepbench._core.evidence import Origin
from sleepbench._core.outcome import Outcome
from sleepbench._core.recording import Recording
from sleepbench.methods._indices import in_sleep
from sleepbench.validation._misses import MISSING, explain_matches, turn_agreement

Span = tuple[float, float]

_NO_EVENTS = ("lights_off", "lights_on", "movement", "apnea_minute", "normal_minute")
_NOT_JUDGED = "device only, not judged"
FAMILIES = {
    "respiratory": ("Apneas and hypopneas", RESPIRATORY_EVENTS),
    "desaturation": ("Desaturations", ("desaturation",)),
    "arousal": ("Arousals", ("arousal",)),
    "dap": ("Pulse-amplitude drops", ("dap",)),
}


def families_in(events: pd.DataFrame) -> set[str]:
    return {key for key, (_, types) in FAMILIES.items() if len(of_type(events, *types))}


def warn_of_other_types(scoring: Recording) -> None:
    """A scorer's own word for an apnea would otherwise be passed over in silence."""
    known = [*POSITIONS, *_NO_EVENTS, *(kind for _, types in FAMILIES.values() for kind in types)]
    others = scoring.events["type"][~scoring.events["type"].isin(known)].value_counts()
    if len(others):
        listed = ", ".join(f"{kind[:30]!r} ({count})" for kind, count in others.iloc[:8].items())
        more = ", …" * (len(others) > 8)
        warn(
            f"{scoring.files[-1].name if scoring.files else scoring.name}: "
            f"events of these types are not counted: {listed}{more}"
        )


def compare_events(
    reference: Recording,
    device: Recording,
    families: set[str],
    origin: Origin,
    span_s: Span = (-math.inf, math.inf),
) -> Outcome:
    """The events of each family within `span_s`, matched by overlap. Both are on one clock."""
    reference, device = (
        replace(side, events=_within(side.events, span_s)) for side in (reference, device)
    )
    tables, summary = [], {}
    outcome = Outcome(origin)
    for key in (key for key in FAMILIES if key in families):
        name, types = FAMILIES[key]
        sides = (of_type(side.events, *types) for side in (reference, device))
        matches = explain_matches(next(sides), next(sides), reference, device)
        matches = _excused(matches, reference)
        both, missed, extra, unjudged = (
            int((matches["verdict"] == verdict).sum())
            for verdict in ("both", "reference only", "device only", _NOT_JUDGED)
        )
        scores = {
            "agreement": ratio(both, both + missed + extra),
            "sensitivity": ratio(both, both + missed),
            "ppv": ratio(both, both + extra),
        }
        for score, label in zip(scores, ("found by both", "sensitivity", "PPV"), strict=True):
            outcome.add_share(f"{key}_{score}", (name, label), scores[score])
        summary[key] = {
            "both": both,
            "reference_only": missed,
            "device_only": extra,
            "not_judged": unjudged,
            **scores,
        }
        tables.append(matches.assign(family=name))
    spans = [of_type(side.events, *POSITIONS) for side in (reference, device)]
    if all(map(len, spans)):
        turns = summary["turns"] = turn_agreement(spans[0], spans[1])
        share = ratio(turns["tp"], turns["tp"] + turns["fp"] + turns["fn"])
        outcome.add_share("turn_agreement", ("Turns within 10 s", "found by both"), share)
    parts: dict[str, object] = {"summary": summary, "lanes": {}}
    if tables:
        parts |= _for_reading(pd.concat(tables, ignore_index=True))
        parts["lanes"] = {
            f"{side}, {FAMILIES[key][0].split()[0].lower()}": of_type(
                night.events, *FAMILIES[key][1]
            )
            for key in FAMILIES
            if key in families
            for side, night in (("Reference", reference), ("Device", device))
        }
    return Outcome(origin, parts, outcome.metrics)


def _within(events: pd.DataFrame, span_s: Span) -> pd.DataFrame:
    return events[
        (events["onset_s"] + events["duration_s"] >= span_s[0]) & (events["onset_s"] < span_s[1])
    ]


def _excused(matches: pd.DataFrame, reference: Recording) -> pd.DataFrame:
    """The device is not wrong where the reference had no signal, or scored no sleep."""
    extra = matches["verdict"] == "device only"
    awake = extra & ~matches.index.isin(in_sleep(matches, reference.hypnogram).index)
    return matches.assign(
        verdict=matches["verdict"].mask(
            awake | (extra & (matches["cause"] == MISSING)), _NOT_JUDGED
        ),
        cause=matches["cause"].mask(awake, "the reference scored no sleep there"),
    )


def _for_reading(matches: pd.DataFrame) -> dict[str, pd.DataFrame]:
    causes = matches.fillna({"cause": ""}).groupby(["family", "verdict", "cause"]).size()
    names = {"family": "Events", "verdict": "Found by", "cause": "Likely cause"}
    return {"matches": matches, "causes": causes.reset_index(name="Count").rename(columns=names)}
