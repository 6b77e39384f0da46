"""The body of the report on a table's columns."""

from dataclasses import replace

from sleepbench._core.outcome import Outcome
from sleepbench.report._page import Page
from sleepbench.report._sections.agreement import show_agreement
from sleepbench.report._sections.cohort import show_cohort
from sleepbench.report._sections.stages import show_stages


def show_columns(page: Page, outcome: Outcome) -> list[str]:
    """Show whatever `compare_columns` gave: measurements or stages, of one device or several.

    Args:
        page: Where it is shown.
        outcome: From `compare_columns`.

    Returns:
        The keys of its headline figures, for `Page.finding`.
    """
    if "devices" in outcome:
        page.metrics("Paired differences between the devices", outcome)
        headlines = []
        for name, own in outcome["devices"].items():
            page.heading(name)
            headlines.append(show_columns(page, own)[0])
        return [*headlines, *outcome.metrics][:4]
    key = outcome["key"]
    if "confusion" in outcome:
        show_stages(page, outcome, in_full=True)
        return [f"{key}_accuracy?", f"{key}_kappa?", f"{key}_tst_min_bias?"]
    if "index" in outcome:
        index = outcome["index"]
        parts = {**index.parts, "indices": {"ahi": outcome}}
        show_cohort(page, replace(index, parts=parts), in_full=True)
    else:
        show_agreement(page, outcome, in_full=True)
    limit = f"{key}_percentile" if outcome["result"].percentiles else key
    last = "arms" if f"{key}_arms" in outcome else "concordance"
    return [f"{key}_bias?", f"{limit}_lower?", f"{limit}_upper?", f"{key}_{last}?"]
