"""What a paper needs from a table: shape, Arms, subgroups, several devices and sample size."""

import numpy as np
import pandas as pd
import pytest
from paired_samples import around
from scipy import stats

from sleepbench import InputError, Settings
from sleepbench._core.evidence import Evidence, Origin
from sleepbench._core.hypnogram import Hypnogram
from sleepbench.comparison import compare_columns
from sleepbench.comparison._stages import compare_one_night
from sleepbench.validation import bland_altman, subjects_needed


def test_skewed_differences_get_percentile_limits(rng):
    difference = rng.exponential(size=400)
    result = bland_altman(*around(rng.normal(0, 10, 400), difference))
    ordered, upper = np.sort(difference), result.percentiles[1]
    assert result.kind == "percentile"
    assert ordered[-11] <= upper.value <= ordered[-10]
    assert upper[1:] == pytest.approx(
        stats.quantile_test(difference, p=0.975).confidence_interval()
    )


def test_percentiles_of_few_pairs_cannot_prove_limits_acceptable(rng):
    result = bland_altman(*around(rng.normal(0, 10, 80), rng.exponential(size=80)), acceptable=50)
    assert (result.kind, result.within_acceptable) == ("percentile", "uncertain")


def test_one_subjects_long_tail_is_not_called_normal(rng):
    difference = rng.normal(size=600)
    difference[:20] += 15
    result = bland_altman(*around(rng.normal(0, 10, 600), difference), np.arange(600) // 100)
    assert not result.checks.holds[2]
    assert f"skew {stats.skew(difference):.1f}" in result.reason
    assert "600 pairs from 6 people" in result.sentence()


@pytest.mark.parametrize("limits", ["plain", "log", "regression", "percentile"])
def test_every_finding_has_the_plain_bias_and_the_people(rng, limits):
    columns = around(rng.uniform(20, 80, 50), stats.zscore(rng.normal(size=50)) + 2)
    text = bland_altman(*columns, limits=limits).sentence()
    assert "2.00 higher" in text
    assert "50 people" in text


def test_no_bias_has_no_direction():
    assert "the same as" in bland_altman([1, 2, 3, 4], [2, 1, 4, 3]).sentence()


def test_arms_overall_and_by_decade():
    reference = np.repeat([65, 70, 80, 90, 100], 4)
    errors = np.repeat([5, 3, 2, 1, 1], 4) * np.tile([1, -1], 10)
    table = pd.DataFrame({"SaO2": reference, "ring": reference + errors})
    summary = compare_columns(table, "SaO2", "ring")["summary"]
    assert summary["arms_ci"][0] < summary["arms"] == pytest.approx(8**0.5)
    assert [band["n"] for band in summary["arms_by_range"]] == [16, 4, 4, 8]
    assert [band["arms"] for band in summary["arms_by_range"][1:]] == [3, 2, 1]


def test_percent_is_spo2_only_if_she_says_so():
    table = pd.DataFrame({"a (%)": [80, 85, 90, 95], "b (%)": [81, 84, 92, 95]})
    assert "table_arms" not in compare_columns(table, *table)
    said = Settings().changed({"agreement.measure": "spo2"})
    assert compare_columns(table, *table, said)["table_arms"].value == pytest.approx(1.5**0.5)


def test_an_ahi_gets_cut_offs_and_keeps_its_keys():
    table = pd.DataFrame({"psg_ahi": [2, 8, 12, 20, 40, 9], "ring": [3, 16, 11, 25, 36, None]})
    outcome = compare_columns(table, "psg_ahi", "ring")
    at_15 = outcome["summary"]["cut_offs"][1]
    assert (at_15["ppv"].value, at_15["npv"].value) == pytest.approx((2 / 3, 1))
    assert outcome["summary"]["bias"] == outcome["table_bias"].value == pytest.approx(1.8)


def test_subgroups_and_devices_of_measurements(rng):
    psg = rng.uniform(50, 90, 12)
    a = psg + np.repeat([1, 3], 6) + np.tile([-0.5, 0.5], 6)
    table = pd.DataFrame({"psg": psg, "a": a, "b": a + 2, "sex": np.repeat(["f", "m"], 6)})
    table.loc[0, "b"] = np.nan
    summary = compare_columns(table, "psg", ["a", "b"], group="sex")["summary"]
    groups, (paired,) = summary["devices"]["a"]["subgroups"], summary["differences"]
    assert [groups[sex]["bias"] for sex in "fm"] == pytest.approx([1, 3])
    assert (paired["n"], paired["bias"], *paired["bias_ci"]) == pytest.approx((11, 2, 2, 2))
    with pytest.raises(InputError, match="only once"):
        compare_columns(table, "psg", ["a", "a"])


def test_subgroups_and_devices_of_epochs():
    psg = np.array(["W", "W", "N2", "REM"] * 2)
    wrong = np.array(["W", "N2", "REM", "REM"] * 2)
    table = pd.DataFrame({"psg": psg, "a": psg, "b": [*psg[:4], *wrong[:4]]})
    table["site"] = np.repeat(["x", "y"], 4)
    summary = compare_columns(table, "psg", ["a", "b"], group="site")["summary"]
    own = summary["devices"]["b"]
    assert summary["differences"][0]["accuracy"] == -0.25
    assert [own["subgroups"][site]["accuracy"] for site in "xy"] == [1, 0.5]
    assert [own["sleep_wake"][s].value for s in ("sensitivity", "specificity")] == [1, 0.75]


def test_stages_on_an_odd_grid_count_in_30_s_epochs():
    stages = np.array(["W", "N2"]).repeat([10, 30])
    pair = Hypnogram(stages), Hypnogram(stages.repeat(30), 1)
    outcome = compare_one_night(*pair, Origin(Evidence.SIMULATED, "test"), Settings())
    assert outcome["summary"]["epochs"] == outcome["confusion"].to_numpy().sum() == 40


def test_the_planned_number_of_subjects_has_its_power(rng):
    n = subjects_needed(0.5, 2.5, 7)
    # The intervals scale with the sample's SD, so one analysis serves every simulated study.
    standard = around(rng.normal(0, 20, n), stats.zscore(rng.normal(size=n), ddof=1))
    reach, studies = bland_altman(*standard).upper.high, rng.normal(0.5, 2.5, (5000, n))
    succeeds = abs(studies.mean(axis=1)) + reach * studies.std(axis=1, ddof=1) <= 7
    assert succeeds.mean() == pytest.approx(0.8, abs=0.02)


def test_no_study_can_show_limits_that_are_too_wide():
    with pytest.raises(InputError, match="no study"):
        subjects_needed(1, 2, 4.9)


def test_each_stages_scores_have_a_place_in_the_reports_grid():
    table = pd.DataFrame({"psg": ["W", "N2", "REM"], "ring": ["W", "N2", "N2"]})
    per_stage = compare_columns(table, "psg", "ring")["per_stage"]
    assert per_stage["stages_rem_sensitivity"].cell == ("REM", "sensitivity")
