"""Real sensors beside each other."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, warn
from sleepbench._core.evidence import number_text
from sleepbench._core.outcome import Outcome, no_data, noting_warnings
from sleepbench._core.signal import Signal
from sleepbench._datasets.dataset import Dataset, Folder, Record, how_to_get, open_dataset
from sleepbench._datasets.each import map_usable
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench.comparison._values import agreement
from sleepbench.methods._ecg.beats import find_beats
from sleepbench.methods._filters import bandpass, resample
from sleepbench.methods._motion.effort import breathing_period_s, derive_effort
from sleepbench.methods._motion.sensors import accelerometers
from sleepbench.methods._ppg.pulses import find_pulses, pulse_rate
from sleepbench.validation._sync import response_lag_s
from sleepbench.validation._waveforms import r_squared

_REFERENCE_OXIMETER, _OTHER_OXIMETERS = 5, (1, 2, 4)
_EFFORT_METHODS = {
    "sum": ("sum", "0.8381"),
    "integral": ("double integral", "0.6846"),
    "pca": ("principal component", ""),
}
_PULSE_WINDOW_S = 8


@noting_warnings
def oximeters(data_dir: Folder, settings: Settings) -> Outcome:
    """Compare three clinical oximeters with a fourth, as recorded and without their lag.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        An outcome with a `table`, one person's `signals`, and each bias and limit.
    """
    records = open_dataset("oximeters-hypoxia", data_dir)
    if not records:
        return no_data(
            "The four oximeters' recordings are absent.", how_to_get("oximeters-hypoxia", data_dir)
        )
    records, measured = map_usable(_oximeter_pairs, records, "Oximeters")
    tables, examples = zip(*measured, strict=True)
    pairs, origin = pd.concat(tables), records.origin()
    rows, results = [], {}
    for number, own in pairs.groupby("oximeter"):
        for column, label in (("device", "as recorded"), ("shifted", "lag removed")):
            known = own.dropna(subset=["reference", column])
            results[number, column] = outcome = agreement(
                f"oximeter{number}_{column}",
                f"Oximeter {number}, {label}",
                origin,
                known["reference"],
                known[column],
                settings.agreement.changed(limits="plain"),
                subjects=known["subject"],
                unit="points",
                device_name="Oximeter",
                with_association=False,
            )
            summary, lags = (
                outcome["summary"],
                " to ".join(number_text(lag_s, 0) for lag_s in own["lag_s"].agg(["min", "max"])),
            )
            rows.append((outcome["name"], lags, summary["bias"], *summary["loa"]))
    table = pd.DataFrame(
        rows, columns=["Against oximeter 5", "Lag (s)", "Bias", "Lower limit", "Upper limit"]
    )
    parts = {
        "table": table,
        "signals": examples[0],
        "example": results[_OTHER_OXIMETERS[0], "shifted"],
    }
    return Outcome(
        origin, parts, {k: m for outcome in results.values() for k, m in outcome.metrics.items()}
    )


def _oximeter_pairs(record: Record) -> tuple[pd.DataFrame, list[Signal]]:
    labels = {number: f"SpO2 {number}" for number in (_REFERENCE_OXIMETER, *_OTHER_OXIMETERS)}
    night = record.read(list(labels.values()))
    reference, tables = night[labels[_REFERENCE_OXIMETER]], []
    for number in _OTHER_OXIMETERS:
        device = pd.Series(night[labels[number]].values)
        lag_s = response_lag_s(reference, night[labels[number]])
        shifted = device.shift(-round(np.nan_to_num(lag_s) * reference.fs))
        table = pd.DataFrame({"reference": reference.values, "device": device, "shifted": shifted})
        tables.append(table.assign(oximeter=number, subject=record.subject, lag_s=lag_s))
    return pd.concat(tables), [night[label] for label in labels.values()]


@noting_warnings
def pulse_against_ecg(data_dir: Folder, settings: Settings) -> Outcome:
    """Compare the pulse rate from the finger with the ECG's heart rate, every 8 s.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        A Bland-Altman outcome, with figures such as `ppg_pulse_bias`.
    """
    records = open_dataset("bidmc", data_dir) or simulated_dataset(
        [10] * 6, hours=0.15, advice=[how_to_get("bidmc", data_dir)]
    )
    records, tables = map_usable(partial(_rates, settings), records, "Pulse")
    pairs = pd.concat(tables)
    return agreement(
        "ppg_pulse",
        "Finger pulse against ECG",
        records.origin(),
        pairs["ecg"],
        pairs["ppg"],
        settings.agreement,
        subjects=pairs["subject"],
        unit="bpm",
        device_name="Finger sensor",
        with_association=False,
    )


def _rates(settings: Settings, record: Record) -> pd.DataFrame:
    night = record.read(["ecg", "ppg"])
    times_s = {
        "ecg": find_beats(night["ecg"], settings.beats).times_s,
        "ppg": find_pulses(night["ppg"]).times_s,
    }
    rates = {
        name: pulse_rate(beats_s, night.duration_s, _PULSE_WINDOW_S).values
        for name, beats_s in times_s.items()
    }
    return (
        pd.DataFrame(rates)
        .iloc[_PULSE_WINDOW_S // 2 :: _PULSE_WINDOW_S]
        .assign(subject=record.subject)
    )


@noting_warnings
def accelerometer_against_belt(data_dir: Folder, settings: Settings) -> Outcome:
    """Compare effort from an accelerometer, by each method, with a chest belt.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        An outcome with the `signals`, an r² per method, such as `effort_pca`, and the length
        that they rest on, `effort_minutes`.
    """
    simulated = simulated_dataset([0], hours=0.05, advice=[how_to_get("nox", data_dir)])
    records = open_dataset("nox", data_dir) or simulated
    try:
        return _effort_against_belt(records, settings)
    except InputError as error:
        warn(f"{records.records[0].name} is skipped: {error}")
        return _effort_against_belt(simulated, settings)


def _effort_against_belt(records: Dataset, settings: Settings) -> Outcome:
    night = records.records[0].read(["thorax", "acc_x", "acc_y", "acc_z"])
    params = settings.effort
    if records.name == "nox":
        params = params.changed(**params.PRESETS["nox"])
    efforts = {
        m: derive_effort(accelerometers(night), params.changed(method=m)) for m in _EFFORT_METHODS
    }
    belt = bandpass(resample(night["thorax"], efforts["pca"].fs), 0.1, 0.5)
    rows = [_in_sds(efforts[m], name.capitalize()) for m, (name, _) in _EFFORT_METHODS.items()]
    outcome = Outcome(records.origin(), {"signals": [_in_sds(belt, "Chest belt"), *rows]})
    for method, (name, published) in _EFFORT_METHODS.items():
        fit = r_squared(belt, efforts[method])
        label = f"Accelerometer against the belt: r², by {name}"
        outcome.add(f"effort_{method}", label, fit, published=published)
    label = "Length of the one recording behind the accelerometer's r²"
    outcome.add("effort_minutes", label, belt.duration_s / 60, "min", 1)
    return outcome


def _in_sds(signal: Signal, label: str) -> Signal:
    """Only the shapes are compared."""
    values = signal.values / (np.nanstd(signal.values) or 1)
    return replace(signal, values=values, label=label, unit="SD")


@noting_warnings
def paced_breathing(data_dir: Folder, settings: Settings) -> Outcome:
    """Compare the breathing period from a phone on the chest with the one asked for.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        An outcome with a `table` and `paced_error`.
    """
    records = open_dataset("paced-breathing", data_dir)
    if not records:
        return no_data(
            "The recordings of paced breathing are absent.", how_to_get("paced-breathing", data_dir)
        )
    records, rows = map_usable(partial(_periods_s, settings), records, "Paced breathing")
    table = pd.DataFrame(rows, columns=["Recording", "Intended (s)", "Measured (s)"])
    table["Error (%)"] = 100 * (table["Measured (s)"] / table["Intended (s)"] - 1)
    outcome = Outcome(records.origin(), {"table": table})
    error = table["Error (%)"].abs().fillna(np.inf).median()
    outcome.add(
        "paced_error", "Phone on the chest: median error of the breathing period", error, "%", 1
    )
    return outcome


def _periods_s(settings: Settings, record: Record) -> tuple[str, float, float]:
    effort = derive_effort(accelerometers(record.read()), settings.effort)
    return record.name, float(record.group), breathing_period_s(effort)
