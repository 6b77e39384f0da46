"""The section on paired values."""

from sleepbench import plots
from sleepbench._core.outcome import Outcome
from sleepbench.report._page import Page


def show_agreement(page: Page, outcome: Outcome, *, in_full: bool = False) -> None:
    """Show a Bland-Altman plot, and say which limits it uses and why.

    Args:
        page: Where it is shown.
        outcome: From `compare_columns`, or one channel or index of another comparison.
        in_full: Whether to show every statistic too.
    """
    result, name = outcome["result"], outcome["name"]
    figure = plots.bland_altman(result, outcome["unit"], outcome["acceptable"])
    page.figure(figure, f"{name}: {result.design}, n = {result.n:,}", outcome)
    page.say(f"{outcome['finding']} {result.reason}")
    if in_full:
        holds = result.checks["holds"].map({True: "yes", False: "no"})
        checks = result.checks.assign(holds=holds.mask(result.checks["p"].isna(), "not checked"))
        checks = checks.set_axis(["Assumption", "p", "Holds"], axis=1)
        page.table(checks, "What plain limits assume", outcome, digits=3)
        figure = plots.scatter(
            result.pairs.iloc[:: 1 + result.n // 1500],
            ("reference", "Reference"),
            ("device", "Device"),
        )
        page.figure(figure, "The pairs, beside the line of equality", outcome)
        page.metrics("All statistics", outcome)
