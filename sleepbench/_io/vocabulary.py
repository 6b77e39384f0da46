"""The many names that scorings give to stages and events, and ours for them."""

import re
from collections.abc import Iterable, Mapping

from sleepbench._core.errors import InputError
from sleepbench._core.hypnogram import STAGES, UNSCORED
from sleepbench._io.roles import fold

_APPLE_PREFIX = "hkcategoryvaluesleepanalysis"
_STAGE_PREFIX = r"(sleep stage|sleep|stage|stade|stadium) ?"
_STAGE_PATTERNS = {
    "W": r"w|wk|wake|awake|wakefulness|s0|eveil|wach|restless",
    "N1": r"(n|s|nrem|nonrem) ?1",
    "N2": r"(n|s|nrem|nonrem) ?2",
    "N3": r"(n|s|nrem|nonrem) ?[34]|sws",
    "REM": r"r|(asleep ?)?rem",
    "LIGHT": r"light|(asleep ?)?core|leicht",
    "DEEP": r"(asleep ?)?deep|tief",
    "NREM": r"nrem|non ?rem|sleep stage n",
    "SLEEP": r"sleep|asleep( ?unspecified)?",
    UNSCORED: r"unscored|not ?scored|unknown|unmeasurable|mt|movement time",
}
# The first match wins, so the particular stands before the general.
_EVENT_PATTERNS = {
    "apnea_minute": r"apnea minute",
    "hypopnea": r"(\w+ ?)?hypopn\w+( \w+)?|hyp( [ocm])?|[oc]?h",
    "obstructive_apnea": r"obstr\w+ ?(sleep )?apn\w+|(a|apn\w+) (o|obstr\w+)|oa",
    "central_apnea": r"(c|z)entral\w* ?(sleep )?apn\w+|(a|apn\w+) (c|[cz]entral\w*)|ca",
    "mixed_apnea": r"(mixed|gemischte) ?(sleep )?apn\w+|(a|apn\w+) (m|mix\w+)|ma",
    "apnea": r"apn(ea|oea|ee|oe)",
    "desaturation": r"(spo2 |relative ?|oxygen )?(desat|entsattigung)\w*",
    "arousal": r"(\w+ ?)?arousal.*|micro eveil",
    "dap": r"dap",
    "supine": r"(position )?(supine|dos)",
    "prone": r"(position )?(prone|ventre)",
    "left": r"(position )?(left|gauche)",
    "right": r"(position )?(right|droite)",
    "upright": r"(position )?(upright|debout)",
    "lights_off": r"lights? (off|out)\b.*",
    "lights_on": r"lights? on\b.*",
}


def event_type(text: str) -> str:
    """Our name for an event; text that we do not know is kept as it is."""
    name = fold(text)
    return next((ours for ours, p in _EVENT_PATTERNS.items() if re.fullmatch(p, name)), text)


def stage_name(text: str) -> str | None:
    """Our name for a stage. A bare number is no stage, as data sets disagree on them."""
    name = fold(text).removeprefix(_APPLE_PREFIX)
    if name in ("", "sleep stage", "stage"):
        return UNSCORED if "?" in text else None
    # After "stage", 1 to 4 mean the same everywhere.
    if numbered := re.fullmatch(_STAGE_PREFIX + r"([0-4])( sleep)?", name):
        return ("W", "N1", "N2", "N3", "N3")[int(numbered[2])]
    for stage, pattern in _STAGE_PATTERNS.items():
        if re.fullmatch(rf"({_STAGE_PREFIX})?({pattern})( ?sleep| ?schlaf)?", name):
            return stage
    return None


def is_in_bed(text: str) -> bool:
    """Apple lists the time in bed among the stages, and it overlaps them all."""
    return fold(text).removeprefix(_APPLE_PREFIX) in ("inbed", "in bed")


def parse_stage_codes(text: str) -> dict[str, str]:
    """`0=W,1=N1` as a mapping from a file's codes to our stages."""
    codes = {}
    for pair in filter(None, map(str.strip, text.split(","))):
        code, equals, name = pair.rpartition("=")
        stage = stage_name(name)
        if not equals or stage is None:
            raise InputError(f"{pair!r} is not CODE=STAGE with a stage from {', '.join(STAGES)}")
        codes[_code(code)] = stage
    return codes


def _code(value: object) -> str:
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", str(value).strip().replace("−", "-")).casefold()


def coded_stage(label: object, codes: Mapping[str, str]) -> str | None:
    return codes.get(_code(label)) or stage_name(str(label))


def name_stages(labels: Iterable[object], codes: Mapping[str, str]) -> list[str]:
    """Stage names for labels that must all be stages. A blank is unscored."""
    texts = [str(label) for label in labels]
    names = {
        text: UNSCORED if _code(text) in ("", "nan", "none") else coded_stage(text, codes)
        for text in sorted(set(texts))
    }
    if unknown := [text for text, name in names.items() if name is None]:
        raise InputError(
            f"unknown stage labels {unknown[:12]} among {list(names)[:12]}. Map them with "
            f"--stages {unknown[0][:20]}=STAGE,… where a stage is one of {', '.join(STAGES)}"
        )
    return [str(names[text]) for text in texts]
