"""Spells out the abbreviations that a page uses, as its labels are too short to."""

import re

_MEANINGS = {
    "AASM": "American Academy of Sleep Medicine",
    "AHI": "apnea-hypopnea index",
    "AUC": "area under the ROC curve",
    "CI": "confidence interval",
    "DAP": "decrease in the amplitude of the pulse wave",
    "EDR": "ECG-derived respiration",
    "ODI": "oxygen desaturation index",
    "PPG": "photoplethysmogram (pulse wave)",
    "PPV": "positive predictive value",
    "PSG": "polysomnography",
    "REI": "respiratory event index",
    "RFR": "respiratory flow reduction",
    "ROC": "receiver operating characteristic",
    "RR": "interval between heartbeats",
    "SD": "standard deviation",
    "SpO2": "oxygen saturation",
    "WASO": "wake after sleep onset",
}
_UNSEEN = re.compile(r"<(script|style)\b.*?</\1>|<[^>]*>", re.DOTALL)


def abbreviations_in(page: str) -> str:
    """One sentence for those in the visible text of HTML or Markdown; empty if it has none."""
    words = set(re.findall(r"\w+", _UNSEEN.sub(" ", page)))
    words |= {"ROC"} if "AUC" in words else set()
    used = [f"{short}, {meaning}" for short, meaning in _MEANINGS.items() if short in words]
    return f"Abbreviations: {'; '.join(used)}." if used else ""


def with_abbreviations(page: str, at_the_end: bool = False) -> str:
    """The HTML with that sentence above its first section, or else above its footer."""
    if not (sentence := abbreviations_in(page)):
        return page
    place = "<footer>" if at_the_end or "<h2" not in page else "<h2"
    return page.replace(place, f'<p class="sb-text sb-quiet">{sentence}</p>\n{place}', 1)
