"""Cohorts of hypnograms, of slow devices and of indices, on made-up nights."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from sleepbench import Settings
from sleepbench._core.evidence import Evidence, Origin
from sleepbench.comparison import compare_cohort
from sleepbench.comparison._cohort import index_agreement


def entry(name, subject, group):
    return (
        f"[[records]]\nname = '{name}'\nsubject = '{subject}'\ngroup = '{group}'\n"
        f"reference = '{name}.csv'\ndevice = '{name}_device.csv'\n"
    )


def test_hypnograms_are_pooled_with_coverage_groups_and_losses(write):
    stages = ["W"] * 20 + ["N2"] * 60 + ["REM"] * 20
    devices = {"a": stages, "b": stages[:50], "c": ["N2"] * 10 + stages[10:], "d": None}
    manifest = ""
    for (name, device), subject, group in zip(devices.items(), "ppqr", "xxyy", strict=True):
        write(f"{name}.csv", "stage\n" + "\n".join(stages))
        if device:
            write(f"{name}_device.csv", "stage\n" + "\n".join(device))
        manifest += entry(name, subject, group)
    outcome = compare_cohort(write("pairs.toml", manifest))
    summary = outcome["summary"]
    assert summary["accuracy"] == pytest.approx(240 / 250)
    assert outcome["nights"]["coverage_percent"][:3].tolist() == [100, 50, 100]
    assert [summary["groups"][name]["accuracy"] for name in "xy"] == pytest.approx([1, 0.9])
    assert summary["flow"]["left_out"] == {"a file is absent": 1}
    assert "2 people" in outcome["finding"]
    assert "Nights analysed: 3 of 4" in outcome["finding"]


def test_a_watchs_readings_are_pooled_by_subject_and_a_stranger_is_left_out(write):
    def pulse(seed):
        return 60 + lfilter([1.5], [1, -0.95], np.random.default_rng(seed).normal(size=3600))

    def table(values, step_s):
        return pd.DataFrame({"time_s": step_s * np.arange(values.size), "pulse": values}).to_csv(
            index=False
        )

    manifest = ""
    for seed, subject in enumerate("ppqr"):
        readings = pulse(9 if subject == "r" else seed).reshape(-1, 12).mean(axis=1).round()
        write(f"n{seed}.csv", table(pulse(seed), 5))
        write(f"n{seed}_device.csv", table(readings[: 150 if seed == 1 else None] + 2, 60))
        manifest += entry(f"n{seed}", subject, subject)
    outcome = compare_cohort(write("pairs.toml", manifest))
    found = outcome["summary"]["channels"]["pulse"]
    assert (found["subjects"], found["n"]) == (2, outcome["nights"]["pulse_n"].sum())
    assert (found["bias"], found["groups"]["q"]["bias"]) == pytest.approx((2, 2), abs=0.1)
    assert outcome["nights"]["coverage_percent"][:3].tolist() == pytest.approx(
        [100, 50, 100], abs=1
    )
    assert "chance" in outcome["nights"]["error"][3]


def test_an_ahi_gets_predictive_values_an_area_groups_and_its_losses():
    nights = pd.DataFrame(
        {
            "subject": list("aabcdefg"),
            "group": list("xxxyyyyy"),
            "ahi_reference": [2, 8, 12, 16, 25, 40, np.nan, 9],
            "ahi_device": [3, 7, 18, 14, 27, 38, 5, np.nan],
        }
    )
    summary = index_agreement("t", nights, Origin(Evidence.SIMULATED, "t"), Settings())["summary"]
    moderate = summary["cut_offs"][1]
    values = [moderate[score].value for score in ("ppv", "npv", "auc")]
    assert values == pytest.approx([2 / 3, 2 / 3, 8 / 9])
    assert np.isnan(summary["cut_offs"][2]["auc"].low)  # perfect, so resampling tells nothing
    assert summary["groups"]["y"]["n"] == 3
    assert summary["flow"] == {
        "listed": 8,
        "people_listed": 7,
        "left_out": {"the reference has no index": 1, "the device has no index": 1},
        "analysed": 6,
        "people": 5,
    }
