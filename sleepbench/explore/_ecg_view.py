"""The EDR panel's view: the thesis's rule, with the classifier beside it."""

import re
from dataclasses import replace

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError
from sleepbench._core.events import make_events
from sleepbench._core.evidence import number_text
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench._core.stages import stage
from sleepbench.explore._views import View, judged
from sleepbench.methods._breathing.amplitude_rule import AmplitudeRuleParams, find_amplitude_apneas
from sleepbench.methods._ecg.apnea_minutes import estimate_apnea
from sleepbench.methods._ecg.beats import Beats, find_beats
from sleepbench.methods._ecg.edr import derive_edr
from sleepbench.methods._learning import shipped
from sleepbench.validation._sweep import APNEA_TYPES, PER_MINUTE

_estimate_apnea = stage(estimate_apnea)
_CLASSIFIER = (
    "The classifier judges whole minutes from the heart's rhythm, not from the EDR, "
    "so of these controls only the template threshold changes it."
)


def ecg_view(night: Recording, settings: Settings) -> View:
    beats = find_beats(night["ecg"], settings.beats)
    edr = derive_edr(beats, settings.edr)
    events = find_amplitude_apneas(edr, settings.amplitude_rule)
    rejected = make_events(beats.times_s[~beats.good], 0.0, "rejected")
    view = judged(night, [beats.ecg, edr], events, APNEA_TYPES, PER_MINUTE, rejected)
    view = replace(
        view,
        method="Thesis's rule",
        scores={"Good beats (%)": number_text(100 * beats.good.mean(), 1), **view.scores},
        remarks=[_about_rule(settings.amplitude_rule, len(events))],
    )
    try:
        return _with_classifier(view, night, beats)
    except InputError as error:
        return replace(view, remarks=[*view.remarks, f"The classifier gives no answer: {error}"])


def _about_rule(rule: AmplitudeRuleParams, n_events: int) -> str:
    opening = (
        "The thesis's rule"
        if n_events
        else "The thesis's rule finds no event here, which does not rule out apnea. It"
    )
    return (
        f"{opening} needs the ECG-derived respiration (EDR) to fall by {rule.fall_percent:g}% for "
        f"{rule.min_duration_s:g} s. But the EDR follows the effort to breathe, which goes on "
        "during an obstruction, so a deep fall is rare. Lower “Fall” to find shallower ones."
    )


def _with_classifier(view: View, night: Recording, beats: Beats) -> View:
    minutes = _estimate_apnea(beats, night.duration_s)
    scores = judged(night, [], minutes.events, APNEA_TYPES, PER_MINUTE).scores
    counted = {"Detected events": f"{len(minutes.events)} minutes"}
    return replace(
        view,
        rows=[*view.rows, Signal(minutes.probability, 1 / 60, "Apnea probability")],
        lanes={**view.lanes, "Classifier": minutes.events},
        beside={"Classifier": {**view.scores, **scores, **counted}},
        remarks=[*view.remarks, _CLASSIFIER, *_acquaintance(night.name)],
    )


def _acquaintance(name: str) -> list[str]:
    """The model's card knows its nights by name alone."""
    if name.partition("_")[0] in shipped("apnea_ecg").card["nights"]:
        return [
            f"A record named {name} was used in training. The classifier's scores on it are too "
            "high, and say nothing of a new patient."
        ]
    if re.fullmatch(r"x\d\d", name):
        return [
            "Most of Apnea-ECG's x01–x35 are of people whose other nights were used in training, "
            "so the classifier's scores on them may be too high."
        ]
    return []
