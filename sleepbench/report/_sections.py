"""Parts of a report that the experiments and the `compare` and `agree` commands share."""

from sleepbench import plots
from sleepbench._core.errors import unknown_name
from sleepbench._core.outcome import Outcome
from sleepbench.plots._agreement import clock_lag
from sleepbench.plots._charts import heatmap
from sleepbench.plots._sweeps import sweep_curves, sweep_roc
from sleepbench.report._page import Page

_STRETCH_S = {"ecg": 8, "ppg": 12, "spo2": 600, "pulse": 600}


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


def show_recordings(page: Page, outcome: Outcome) -> None:
    """Show two recordings' clocks, and then each channel that they share.

    Args:
        page: Where it is shown.
        outcome: From `compare_recordings` or `compare_files`.
    """
    alignment, stamp_error_s = outcome["alignment"], outcome["summary"]["start_stamp_error_s"]
    page.figure(clock_lag(alignment), f"The clocks, aligned on {alignment.basis}", outcome)
    if stamp_error_s is not None and abs(stamp_error_s) >= 2:
        page.say(
            f"The files' start stamps are off by {abs(stamp_error_s):,.0f} s, and were not used."
        )
    page.metrics("Reference time = offset + device time × (1 + drift)", outcome)
    for key, channel in outcome["channels"].items():
        page.heading(channel["name"])
        start_s = channel["middle_s"]
        rows = [channel["signals"], *([channel["local_r"]] if "local_r" in channel else [])]
        figure = plots.traces(
            rows,
            start_s,
            start_s + _STRETCH_S.get(key, 30 if channel["summary"]["fs"] >= 5 else 120),
        )
        page.figure(figure, "Reference and device, overlaid", channel)
        if channel["remark"]:
            page.say(channel["remark"])
        if "coherence" in channel:
            figure = plots.curves(
                channel["coherence"], ("frequency_hz", "Frequency (Hz)"), ("coherence", "Coherence")
            )
            page.figure(
                figure.update_layout(height=240, yaxis_range=[0, 1.02]),
                "Coherence, where 1 is a perfect copy",
                channel,
            )
        show_agreement(page, channel)
        page.metrics("With block-bootstrap intervals", channel)
    if len(outcome["indices"]):
        page.heading("Indices")
        page.table(outcome["indices"], "Our detectors on each whole recording", outcome)


def show_events(page: Page, outcome: Outcome) -> None:
    """Show matched events, and the causes of the misses.

    Args:
        page: Where it is shown.
        outcome: The part "events" of a comparison or a night.
    """
    if not outcome.metrics:
        return
    page.heading("Events")
    page.grid("Matched one to one, by overlap", outcome)
    if "causes" in outcome and len(outcome["matches"]):
        page.figure(plots.traces([], events=outcome["lanes"]), "Through the night", outcome)
        page.table(outcome["causes"], "Why they differ", outcome)


def show_cohort(page: Page, outcome: Outcome, *, in_full: bool = False) -> None:
    """Show indices across nights: Bland-Altman, severity bands, and accuracy at each cut-off.

    Args:
        page: Where it is shown.
        outcome: From `compare_cohort`.
        in_full: Whether to show every statistic too.
    """
    for index in outcome["indices"].values():
        show_agreement(page, index, in_full=in_full)
    page.figure(
        plots.confusion(outcome["severity"], "Reference", "Device"), "Severity bands", outcome
    )
    page.grid("At each cut-off, with 95% intervals", outcome)


def show_stages(
    page: Page, outcome: Outcome, night: str | None = None, *, in_full: bool = False
) -> None:
    """Show both hypnograms, their agreement epoch by epoch, and the sleep measures.

    Args:
        page: Where it is shown.
        outcome: A comparison of stages.
        night: The night to draw. With None, a typical one.
        in_full: Whether to show every statistic too.
    """
    examples, table = outcome["examples"], outcome["subjects"]
    if night is not None and night not in examples:
        raise unknown_name("night", night, examples)
    name = night or outcome["typical"]
    caption = "Both hypnograms" + (
        "" if len(examples) == 1 else f" of {name}" + ("" if night else ", a typical night")
    )
    figure = plots.traces([examples[name]["row"]], events={"Differ": examples[name]["differ"]})
    page.figure(figure.update_layout(height=300), caption, outcome)
    page.metrics("Epoch by epoch, pooled", outcome)
    page.figure(plots.confusion(outcome["confusion"], "Reference", "Device"), "Epochs", outcome)
    page.grid("Each stage against the rest", outcome["per_stage"])
    page.table(outcome["minutes"], "Minutes in each stage, where both scored", outcome)
    page.table(
        outcome["measure_table"],
        "Sleep measures: means, bias and plain 95% limits" if len(table) > 1 else "Sleep measures",
        outcome,
    )
    for measure, limits in outcome["measures"].items():
        if in_full or measure == "tst_min":
            show_agreement(page, limits)
    if in_full and len(table) > 1:
        columns = {
            "night": "Night",
            "epochs": "Epochs",
            "accuracy": "Accuracy",
            "kappa": "Kappa",
            "pabak": "PABAK",
        }
        page.table(table[list(columns)].rename(columns=columns), "Each night", outcome, digits=2)


def show_sweep(page: Page, swept: Outcome, published: tuple[float, float] | None = None) -> None:
    """Show a sweep's curves, scores, heat map and ROC.

    Args:
        page: Where it is shown.
        swept: From `sleepbench.sweep`.
        published: A study's sensitivity and PPV in percent, to mark.
    """
    names = swept["swept"]
    page.figure(sweep_curves(swept, published), f"Each setting of {' and '.join(names)}", swept)
    page.metrics("At the operating point", swept)
    if len(names) == 2:
        axes = (names[1], names[1]), (names[0], names[0]), ("f1", "F1 (%)")
        page.figure(heatmap(swept["table"], *axes), "F1 of each setting", swept)
    page.figure(sweep_roc(swept), "Each setting per epoch, and the ROC through the best", swept)
