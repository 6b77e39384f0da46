"""How many nights and people there were, and why some were not analysed."""

from typing import Any

import pandas as pd


def night_flow(nights: pd.DataFrame, reasons: pd.Series) -> dict[str, Any]:
    """`reasons` has, for each row of `nights`, why it is left out, or "" if it is not."""
    used = reasons == ""
    reasons = reasons.str.replace(r"\. [A-Z].*", "", regex=True)  # the cause, without its advice
    return {
        "listed": len(nights),
        "people_listed": nights["subject"][nights["subject"] != ""].nunique(),
        "left_out": {str(why): int(count) for why, count in reasons[~used].value_counts().items()},
        "analysed": int(used.sum()),
        "people": nights["subject"][used].nunique(),
    }


def flow_sentence(flow: dict[str, Any]) -> str:
    return f"Nights analysed: {flow['analysed']} of {flow['listed']}."
