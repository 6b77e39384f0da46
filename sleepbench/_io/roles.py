"""What each channel measures, judged from its label."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, unknown_name
from sleepbench._core.units import SECONDS, is_fraction

# Per role, patterns from the most to the least wanted. They match the whole of a folded label.
_PATTERNS = {
    "ecg": (
        r"(ecg |ekg |lead )?(ml ?)?ii",
        r"e[ck]g",
        r"e[ck]g.*|.* e[ck]g",
        r"(lead |ml ?)?(i|iii|v\d?|av[rlf]|mcl\d?)",
    ),
    "ppg": (r"(ppg|pleth|plethysmogra\w+|pulse wave(form)?|bvp)", r"(ppg|pleth).*"),
    "pressure": (
        r"(resp |flow )?(nasal )?(press(ure)?|pres|cann?ula( flow)?|ptaf|pflow|naspress?)( \d)?",
        r"nasal press.*|pression nasale",
    ),
    "flow": (
        r"(resp )?(air ?flow|flow|therm\w*|(oro ?)?nasal( flow)?|new air)|resp n",
        r"(air ?flow|flow|therm)\w* (\d|therm\w*|th|patient|nasal)",
        r"(nasal|oral) (air ?flow|therm\w*)",
        r"flow \d+m?s",
    ),
    "thorax": (
        r"(resp |rip |effort )?(thor\w*|tho|chest|rib ?cage)( res| effort| rip| belt)?|resp c",
    ),
    "abdomen": (r"(resp |rip |effort )?abd\w*( res| effort| rip| belt)?|resp a",),
    "resp": (r"resp(iration|iratory)?( sum| effort)?|effort|(rip )?sum|impedance|belt",),
    "spo2": (
        r"s ?[pa]? ?o ?2|(o2 |oxygen )?sat(uration)?|osat|oxygen level",
        r"(avg ?)?s[pa]?o2.*",
        r"real ?spo2",
    ),
    "pulse": (r"pulse( rate)?( bpm)?|pr( bpm)?", r"(hr|heart ?rate)( bpm)?|pulse \d(\d*m?s)?"),
    **{
        f"acc_{axis}": (rf"(acc\w* ?)?{axis}( axis)?|{axis} acc\w*|a{axis}|gf{axis}",)
        for axis in "xyz"
    },
    "position": (r"(body )?pos(ition)?",),
    "sound": (r"sound|audio|mic(rophone)?", r"snor(e|ing)"),
    "eeg": (r"(eeg )?[cf][34] ?[ma][12]", r"eeg.*|o[12] ?[ma][12]"),
    "eog": (r"eog.*|e[12] m[12]|[lr]oc",),
    "emg": (r"emg.*|chin.*",),
}
ROLES = tuple(_PATTERNS)
_NOT_A_SIGNAL = re.compile(r".*\b(imp(edance)?|quality|status|reminder|alarm|flags?|off)\b.*")
_UNIT_IN_LABEL = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")


@lru_cache(4096)
def fold(text: str) -> str:
    """Lower case, without accents or punctuation: the form in which names are compared."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    plain = "".join(char for char in letters if not unicodedata.combining(char))
    return re.sub(r"[\W_]+", " ", plain).strip()


def split_unit(heading: str) -> tuple[str, str]:
    """`SpO2 (%)` as label and unit."""
    match = _UNIT_IN_LABEL.search(heading)
    return (heading[: match.start()], match[1]) if match and match.start() else (heading, "")


def guess_role(label: str, unit: str = "") -> tuple[str, int] | None:
    """The role that a label suggests, and its rank among that role's spellings."""
    if fold(label) != "impedance" and _NOT_A_SIGNAL.fullmatch(fold(label)):
        return None
    for name in (fold(label), fold(split_unit(label)[0])):
        for role, patterns in _PATTERNS.items():
            for rank, pattern in enumerate(patterns):
                if re.fullmatch(pattern, name):
                    # A flow channel in units of pressure is a nasal cannula.
                    if role == "flow" and fold(unit) in ("cmh2o", "mbar", "pa"):
                        return "pressure", len(_PATTERNS["pressure"])
                    return role, rank
    return None


def is_oximetry(label: str, unit: str = "") -> bool:
    """Whether a label suggests SpO2 or the pulse, which are readings and not waves."""
    return (guess_role(label, unit) or ("",))[0] in ("spo2", "pulse")


def candidates(
    labels: Sequence[str], units: Sequence[str], chosen: Mapping[str, str]
) -> dict[str, list[int]]:
    """Per role, the channels that could serve it, best first. `chosen` maps roles to labels."""
    fixed = {role: [_find_label(role, label, labels)] for role, label in chosen.items()}
    guesses = [
        (*guess, index)
        for index, (label, unit) in enumerate(zip(labels, units, strict=True))
        if [index] not in fixed.values() and (guess := guess_role(label, unit))
    ]
    found: dict[str, list[int]] = {}
    for role, _, index in sorted(guesses):
        found.setdefault(role, []).append(index)
    return found | fixed


def _find_label(role: str, label: str, labels: Sequence[str]) -> int:
    if role not in ROLES:
        raise unknown_name("role", role, ROLES)
    if label in labels:
        return labels.index(label)
    alike = [index for index, other in enumerate(labels) if fold(other) == fold(label)]
    if len(alike) > 1:
        raise InputError(f"{label!r} fits more than one channel; give its exact label")
    if not alike:
        raise unknown_name("channel", label, labels)
    return alike[0]


def standardise(values: Floats, unit: str, role: str | None) -> tuple[Floats, str]:
    """SpO2 in percent, and an oximeter's codes for "sensor off" as missing."""
    if role == "spo2":
        if is_fraction(values):
            values = values * 100
        # Quantisation can leave a stored 0 or 100 slightly off.
        values = np.where((values > 1) & (values <= 100.5), values, np.nan)
        return np.minimum(values, 100, out=values), "%"
    if role == "pulse":
        return np.where((values > 10) & (values < 254.5), values, np.nan), unit or "bpm"
    return values, unit


def time_unit_s(heading: str) -> float | None:
    """Seconds per unit of a column of times, if the last word of its heading says."""
    return SECONDS.get(fold(heading).rpartition(" ")[2])
