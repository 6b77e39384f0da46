"""The methods behind a night's figures, in a clinician's words: only those that ran."""

from sleepbench._analysis.result import Analysis

_HYPOPNEAS = {
    "1A": "30% with a 3-point desaturation or a scored arousal",
    "1B": "30% with a 4-point desaturation",
    "2007": "50% with a 3-point desaturation or a scored arousal",
}


def pressure_note(analysis: Analysis) -> str:
    """Whether nasal pressure was square-rooted, and what that does; empty without that channel."""
    if (rooted := analysis.summary.get("pressure_square_rooted")) is None:
        return ""
    drop = analysis.settings.scorer.hypopnea_drop_percent
    of_trace = 100 * (1 - (1 - drop / 100) ** 2)
    if rooted:
        return (
            f"Nasal pressure was square-rooted, so a hypopnea needs a {of_trace:.0f}% fall of the "
            f"recorded trace. A scorer who reads the raw trace needs {drop:g}%, and counts more. "
            "The AASM allows either."
        )
    return (
        f"Nasal pressure was not square-rooted, so a hypopnea needs a {drop:g}% fall of the "
        f"recorded trace. The square root would need {of_trace:.0f}%, and count fewer. "
        "The AASM allows either."
    )


def methods_of(analysis: Analysis) -> dict[str, str]:
    """By the group of parameters that each one has."""
    settings, summary = analysis.settings, analysis.summary
    scorer, alarms = settings.scorer, settings.alarms
    length = (
        f"{scorer.child_breaths:g} breaths"
        if scorer.age == "child"
        else f"{scorer.min_duration_s:g} s"
    )
    texts = {
        (
            "scorer",
            "ahi",
        ): f"An apnea is a fall in airflow of {scorer.apnea_drop_percent:g}%, and a "
        f"hypopnea one of {_HYPOPNEAS[scorer.hypopnea_rule]}, each for {length}. The scoring is "
        f"automatic and not certified. {pressure_note(analysis)}".strip(),
        (
            "desaturation",
            "odi3",
        ): "The oxygen desaturation index (ODI) counts falls in SpO2 per hour.",
        ("alarms", "alarm_index"): f"A long alarm is more than {alarms.long_s:g} s below the "
        "reference SpO2, a fast one a quick fall below it, and a multiple one either of those with "
        "an unusual pulse.",
        ("beats", "ahi_estimate_ecg"): "Models trained on adults estimate apnea and sleep stages "
        "from the rhythm of the heartbeats, leaving out minutes of irregular rhythm.",
        (
            "dap",
            "dap_index",
        ): "A pulse-wave drop is a brief shrinking of the oximeter's pulse wave.",
        ("position", "breathing_period_s"): "Position and effort come from the accelerometer.",
        ("video", "movements_without_alarm"): "Movement is the share of the picture that changes.",
    }
    return {group: text for (group, key), text in texts.items() if key in summary}
