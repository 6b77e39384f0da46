"""What a comparison says of the two clocks: its summary, its figures and its sentences."""

import math
from dataclasses import dataclass
from typing import Any

from sleepbench._core.evidence import Estimate, Metric, count_text
from sleepbench._core.outcome import Outcome
from sleepbench._core.recording import Recording
from sleepbench._io.clock import start_difference_s
from sleepbench.validation._sync import Alignment
from sleepbench.validation._sync.stated import STATED

NOT_MEASURED = "not measured"
_ROUGH_S = 5.0  # An offset less sure than this is shown in whole seconds.


@dataclass(frozen=True)
class Unmeasured(Metric):
    """A figure that keeps its key and its place, but has no value."""

    @property
    def text(self) -> str:
        return NOT_MEASURED


def clock_summary(alignment: Alignment, reference: Recording, device: Recording) -> dict[str, Any]:
    """The offset here counts from each file's first sample. What was not measured is None."""
    lead_in_s = device.lead_in_s * (1 + alignment.drift_ppm / 1e6) - reference.lead_in_s
    stamped_s = start_difference_s(device, reference)
    has_drift = alignment.drift_is_measured
    return {
        "offset_s": alignment.offset_s + lead_in_s,
        "drift_ppm": alignment.drift_ppm if has_drift else None,
        "offset_error_s": alignment.offset_error_s,
        "drift_error_ppm": alignment.drift_error_ppm if has_drift else None,
        "aligned_on": alignment.basis,
        "inverted": alignment.inverted,
        "jumps": alignment.jumps.to_dict("records"),
        "response_lags_s": alignment.response_lags_s,
        "start_stamp_error_s": None if stamped_s is None else stamped_s - alignment.offset_s,
    }


def add_clock_figures(outcome: Outcome, clock: dict[str, Any]) -> None:
    offset = _within(clock["offset_s"], clock["offset_error_s"])
    digits = 0 if clock["offset_error_s"] > _ROUGH_S else 3
    outcome.add("offset", "Device's first sample on the reference's clock", offset, "s", digits)
    label = "Drift of the clocks"
    if clock["drift_ppm"] is None:
        outcome.metrics["drift"] = Unmeasured(label, Estimate(math.nan), outcome.origin, "ppm")
    else:
        outcome.add("drift", label, _within(clock["drift_ppm"], clock["drift_error_ppm"]), "ppm")
    for role, lag_s in clock["response_lags_s"].items():
        outcome.add(f"lag_{role}", f"Response lag of the device's {_spelt(role)}", lag_s, "s", 1)


def clock_sentences(clock: dict[str, Any], alignment: Alignment) -> list[str]:
    size_s, error_s, basis = abs(clock["offset_s"]), clock["offset_error_s"], clock["aligned_on"]
    size = f"{size_s:,.0f} ± {error_s:.0f}" if error_s > _ROUGH_S else f"{size_s:,.2f}"
    began = f"began {size} s {'after' if clock['offset_s'] >= 0 else 'before'} the reference."
    if basis not in STATED.values():
        sentences = [f"The device {began}"]
    else:
        shared = basis == STATED["same"] and not size_s
        sentences = ["Both are on one clock." if shared else f"By {basis}, the device {began}"]
        sentences += [note for note in alignment.notes if "contradict" in note]
        sentences += [
            f"The device's {_spelt(role)} responds {abs(lag_s):.0f} s "
            f"{'later' if lag_s > 0 else 'earlier'}; the differences include that lag."
            for role, lag_s in clock["response_lags_s"].items()
            if abs(lag_s) >= 1
        ]
    if clock["drift_ppm"] is not None and abs(clock["drift_ppm"]) > clock["drift_error_ppm"]:
        sentences.append(
            f"The clocks drift apart by {abs(clock['drift_ppm']) * 0.0036:.3f} s an hour."
        )
    if jumps := len(clock["jumps"]):
        sentences.append(
            f"The device's clock has {count_text(jumps, 'jump')}; the offset is before that."
        )
    return sentences


def _within(value: float, error: float) -> Estimate:
    return Estimate(value, value - error, value + error)


def _spelt(role: str) -> str:
    return role.replace("spo2", "SpO2")
