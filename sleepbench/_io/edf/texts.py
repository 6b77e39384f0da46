"""The texts that EDF+ prescribes for annotations (edfplus.info/specs/edftexts.html)."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from sleepbench._core.recording import Recording
from sleepbench._io.annotations import to_annotations
from sleepbench._io.edf.plain import Annotation
from sleepbench._io.roles import fold
from sleepbench._io.vocabulary import coded_stage, event_type

_EVENTS = {
    "apnea": "Apnea",
    "obstructive_apnea": "Obstructive apnea",
    "central_apnea": "Central apnea",
    "mixed_apnea": "Mixed apnea",
    "hypopnea": "Hypopnea",
    "arousal": "EEG arousal",
    "lights_off": "Lights off",
    "lights_on": "Lights on",
}
_HYPOPNEAS = {r"obstr\w+|oh?": "Obstructive hypopnea", r"[cz]entral\w*|ch?": "Central hypopnea"}
_OUR_NREM, _STANDARD_NREM = "Sleep stage NREM", "Sleep stage N"
_LINK = "@@"
# Some of these end an annotation, and strict readers stumble over the others.
_CONTROLS = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]+")


def standard_annotations(recording: Recording) -> list[Annotation]:
    """Events, stages and beats. What the standard has no text for keeps its own words."""
    events = recording.events
    labels = events["label"].fillna(events["type"]) if "label" in events else events["type"]
    texts = [_event_text(*pair) for pair in zip(events["type"], labels, strict=True)]
    rows = to_annotations(replace(recording, events=events.assign(label=texts)))
    return [
        (onset_s, duration_s, _STANDARD_NREM if text == _OUR_NREM else _CONTROLS.sub(" ", text))
        for onset_s, duration_s, text in rows
    ]


def _event_text(kind: str, label: object) -> str:
    if kind == "hypopnea":
        for pattern, text in _HYPOPNEAS.items():
            if re.search(rf"\b({pattern})\b", fold(str(label))):
                return text
    return _EVENTS.get(kind, str(label))


def in_our_words(rows: Iterable[Annotation], codes: Mapping[str, str]) -> Iterator[Annotation]:
    """Stages and known events without their link to a channel, and once if they have several."""
    linked = set()
    for onset_s, duration_s, whole in rows:
        text, link, _ = whole.partition(_LINK)
        if text.casefold() == _STANDARD_NREM.casefold():
            text = _OUR_NREM
        if link and not (coded_stage(text, codes) or event_type(text) != text or text in _EVENTS):
            text = whole
        row = (onset_s, duration_s, text)
        if link and row in linked:
            continue
        if link:
            linked.add(row)
        yield row
