"""Several devices against one reference, and the paired difference between each two."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, collect_warnings, warn
from sleepbench._core.evidence import Estimate, Origin, count_text
from sleepbench._core.outcome import Outcome
from sleepbench.comparison._stages import StagedNight
from sleepbench.validation import _stages as scores
from sleepbench.validation._agreement import AgreementParams
from sleepbench.validation._agreement.limits import plain_limits
from sleepbench.validation._agreement.pairs import make_pairs
from sleepbench.validation._bootstrap import subject_bootstrap

# The rows and the people that both devices share, and each figure of the second minus the first.
Paired = tuple[int, int, dict[str, Estimate]]
_LABELS = {
    "bias": "bias",
    "absolute_error": "mean absolute error",
    "accuracy": "accuracy",
    "kappa": "kappa",
}


def several_devices(
    devices: dict[str, Outcome], paired: Callable[[str, str], Paired], origin: Origin
) -> Outcome:
    """Parts `devices`, each an outcome of its own, and the differences as figures."""
    findings = [f"{name}: {own['finding']}" for name, own in devices.items()]
    summary = {"devices": {name: own["summary"] for name, own in devices.items()}}
    rows: list[dict[str, object]] = []
    parts = {"devices": devices, "summary": summary | {"differences": rows}}
    outcome = Outcome(origin, parts)
    for number, (first, second) in enumerate(combinations(devices, 2), start=1):
        try:
            with collect_warnings():  # Each device's own analysis has given them.
                n, people, differences = paired(first, second)
        except InputError as error:
            warn(f"{second} is not compared with {first}: {error}")
            continue
        rows.append({"first": first, "second": second, "n": n, "subjects": people})
        for score, estimate in differences.items():
            rows[-1] |= {score: estimate.value, f"{score}_ci": estimate[1:]}
            key, label = f"difference{number}_{score}", f"{second} − {first}: {_LABELS[score]}"
            if score == "accuracy":
                outcome.add(key, label, estimate.times(100), "points")
            else:
                unit = devices[first].parts.get("unit", "")
                outcome.add(key, label, estimate, unit, 3 if score == "kappa" else 2)
        findings.append(
            f"Where both have data ({count_text(people, 'person')}), the {_LABELS[score]} of "
            f"{second} minus that of {first} is {outcome[key]}."
        )
    return Outcome(origin, parts | {"finding": " ".join(findings)}, outcome.metrics)


def paired_values(
    reference: Floats,
    devices: dict[str, Floats],
    subjects: np.ndarray | None,
    params: AgreementParams,
    *names: str,
) -> Paired:
    """On the rows that the reference and both devices have."""
    first, second = (devices[name] - reference for name in names)
    sides = {"bias": (first, second), "absolute_error": (np.abs(first), np.abs(second))}
    differences = {}
    for score, (ours, theirs) in sides.items():
        # Both on the reference's level, as errors alone may be constant.
        pairs = make_pairs(reference + ours, reference + theirs, subjects, params.serial)
        differences[score] = plain_limits(pairs).bias.estimate()
    return pairs.mean.size, pd.unique(pairs.subjects).size, differences


def paired_stages(
    nights: Mapping[str, Sequence[StagedNight]], most_classes: int, *names: str
) -> Paired:
    """On the epochs that all three scored, in the classes that all three have."""
    others = {night.name: night for night in nights[names[1]]}
    shared = [(night, others[night.name]) for night in nights[names[0]] if night.name in others]
    sides = [(first.reference, first.device, second.device) for first, second in shared]
    classes = min([most_classes, *(side.classes for night in sides for side in night)])
    matrices, subjects = [], []
    for (night, _), hypnograms in zip(shared, sides, strict=True):
        codes = np.array([scores.codes(side, classes) for side in hypnograms])
        ours, *theirs = codes[:, (codes >= 0).all(axis=0)]
        if ours.size:
            matrices.append([scores.stage_matrix(ours, own, classes) for own in theirs])
            subjects.append(night.subject)
    if not matrices:
        raise InputError("no epoch is scored by both and by the reference")
    stack = np.array(matrices)

    def difference(statistic: Callable[[Floats], float], weights: Floats) -> float:
        first, second = np.tensordot(weights, stack, 1)
        return statistic(second) - statistic(first)

    differences = {
        score: subject_bootstrap(subjects, partial(difference, statistic))
        for score, statistic in {"accuracy": scores.accuracy, "kappa": scores.kappa}.items()
    }
    return int(stack[:, 0].sum()), len(set(subjects)), differences
