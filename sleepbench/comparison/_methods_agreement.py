"""The methods paragraph's sentences on paired values and on screening."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

from sleepbench._analysis.settings import Settings
from sleepbench._core.outcome import Outcome
from sleepbench.validation._agreement import BlandAltman

_MAX_NAMED = 4
_DESIGNS = {
    "independent pairs": "independent",
    "time series": "a time series",
    "repeated measures, true value varies": "repeated measures of a true value that varies within "
    "a subject (Bland and Altman, 2007)",
    "repeated measures, true value constant": "repeated measures of a true value that is constant "
    "within a subject (Bland and Altman, 1999)",
}
_KINDS = {
    "log": "the limits used were those of log-transformed values, given as ratios "
    "(Bland and Altman, 1999)",
    "regression": "the limits used came from regressing the differences on the means "
    "(Bland and Altman, 1999), with jackknife intervals",
}
_ASSOCIATIONS = {
    "pearson": "Pearson's r",
    "spearman": "Spearman's rho",
    "concordance": "the concordance coefficient (Lin, 1989)",
    "icc": "ICC(2,1) (Shrout and Fleiss, 1979)",
    "deming_slope": "Deming regression with equal errors",
    "passing_bablok_slope": "Passing-Bablok regression (Passing and Bablok, 1983)",
    "paired_t_p": "a t-test of the bias",
}
_SCORES = {
    "sensitivity": "sensitivity",
    "specificity": "specificity",
    "accuracy": "accuracy",
    "ppv": "PPV",
    "npv": "NPV",
}


def listed(words: Iterable[str]) -> str:
    *most, last = words
    return f"{', '.join(most)} and {last}" if most else last


def agreement_methods(every: Sequence[Outcome]) -> Iterator[str]:
    found = [o for o in every if isinstance(o.parts.get("result"), BlandAltman)]
    found = list({id(o["result"]): o for o in found}.values())
    if not found:
        return
    yield (
        f"Agreement was assessed for {_measures(found)} by the mean difference, device minus "
        "reference, and limits at 1.96 SD (Bland and Altman, 1986)."
    )
    for describe in _design, _checks, _kind, _percentiles, _acceptable, _association, _arms:
        yield from _by_measure(found, describe)


def _measures(found: Sequence[Outcome]) -> str:
    def sized(outcome: Outcome) -> str:
        result = outcome["result"]
        people = f" from {result.n_subjects} subjects" * result.design.startswith("repeated")
        dropped = f"; {result.dropped:,} incomplete left out" * bool(result.dropped)
        return f"{outcome['name']} ({result.n:,} pairs{people}{dropped})"

    return listed(map(sized, found)) if len(found) <= _MAX_NAMED else f"{len(found)} measures"


def _by_measure(found: Sequence[Outcome], describe: Callable[[Outcome], str]) -> Iterator[str]:
    """One sentence for each thing that was done, naming the measures unless it holds for all."""
    names: dict[str, list[str]] = {}
    for outcome in found:
        if clause := describe(outcome):
            names.setdefault(clause, []).append(outcome["name"])
    for clause, those in names.items():
        if len(those) == len(found):
            yield f"{clause[0].upper()}{clause[1:]}."
        elif len(those) > 2 * _MAX_NAMED:
            yield f"For {len(those)} of the measures, {clause}."
        else:
            yield f"For {listed(dict.fromkeys(those))}, {clause}."


def _design(outcome: Outcome) -> str:
    result = outcome["result"]
    taken = f"pairs were taken as {_DESIGNS[result.design]}"
    if not _known(result.lower.low):
        return f"{taken}, and were too few for intervals"
    if result.design == "time series":
        return f"{taken}, with 95% intervals from a block bootstrap (Carlstein, 1986)"
    return f"{taken}, with 95% intervals of those limits by the MOVER method (Zou, 2013)"


def _checks(outcome: Outcome) -> str:
    tested = outcome["result"].checks.dropna(subset="p")["check"]
    if tested.empty:
        return "the data were too few or too uniform to test the limits' assumptions"
    words = {"no proportional bias": "proportional bias"}
    return f"the differences were checked for {listed(words.get(name, name) for name in tested)}"


def _kind(outcome: Outcome) -> str:
    result = outcome["result"]
    if result.kind == "plain" and not result.checks["holds"].all():
        return "the limits are approximate, as an assumption failed"
    return _KINDS.get(result.kind, "")


def _percentiles(outcome: Outcome) -> str:
    result = outcome["result"]
    if not result.percentiles:
        return ""
    role = "the limits used were" if result.kind == "percentile" else "we also gave"
    text = f"{role} the 2.5th and 97.5th percentiles of the differences (Bland and Altman, 1999)"
    if not _known(result.percentiles[0].high):
        return text
    widened = " that allow for dependent pairs (Korn and Graubard, 1998)"
    dependent = result.design != "independent pairs"
    return f"{text}, with intervals from order statistics{widened * dependent}"


def _acceptable(outcome: Outcome) -> str:
    if not (bound := outcome["result"].acceptable):
        return ""
    return (
        "agreement counted as acceptable if both limits and their intervals lay within "
        f"±{bound:g} {outcome['unit']}"
    ).strip()


def _association(outcome: Outcome) -> str:
    done = [name for key, name in _ASSOCIATIONS.items() if _known(outcome["summary"].get(key))]
    return f"we also computed {listed(done)}" if done else ""


def _arms(outcome: Outcome) -> str:
    summary = outcome["summary"]
    if "arms" not in summary:
        return ""
    interval = ", with jackknife intervals" * _known(summary["arms_ci"][0])
    return (
        "the root-mean-square difference (Arms; ISO 80601-2-61) was given overall and for each "
        f"decade of the reference from 70 to 100% that had data{interval}"
    )


def _known(value: float | None) -> bool:
    return value is not None and not math.isnan(value)


def screening_methods(every: Sequence[Outcome], settings: Settings) -> Iterator[str]:
    for outcome in every:
        summary = outcome.parts.get("summary", {})
        if rows := summary.get("cut_offs"):
            scores = listed(name for key, name in _SCORES.items() if key in rows[0])
            cut_offs = listed(f"{row['cut_off']:g}" for row in rows)
            yield (
                f"Nights were classed by the {settings.scorer.age} severity bands, and counted as "
                f"positive at or above {cut_offs} per hour. At each cut-off, {scores} were given "
                "with Wilson's intervals, which allow for any repeated nights (Rao and Scott, "
                "1992), and likelihood ratios with intervals joined from those "
                "(Zou and Donner, 2008)."
            )
            if areas := [row["auc"] for row in rows if "auc" in row and _known(row["auc"].value)]:
                interval = any(_known(area.low) for area in areas)
                yield (
                    "Where nights lay on both sides of a cut-off, the area under the ROC curve was "
                    f"given{', with intervals from a bootstrap over subjects' * interval}."
                )
