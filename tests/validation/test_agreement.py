import runpy
from pathlib import Path

import numpy as np
import pytest
from paired_samples import around
from scipy import stats

from sleepbench._core.errors import DataWarning, InputError
from sleepbench.validation._agreement import (
    AgreementParams,
    association,
    bland_altman,
    cut_off_table,
    icc,
    severity_table,
)

SIMULATION = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "interval_coverage.py"))
noise = SIMULATION["noise"]


def width(estimate):
    return estimate.high - estimate.low


@pytest.mark.parametrize(
    "case",
    [
        "independent, 9 pairs",
        "AR(1) 0.5, 200 rows",
        "varies, 6 subjects × 2–20, between 0.8, AR(1) 0",
        "constant, 30 subjects × 1–10, between 0.5, AR(1) 0",
        "varies, 6 subjects × 1000–1000, between 0.5, AR(1) 0.95",
    ],
)
def test_intervals_cover_the_truth(case):
    shares = SIMULATION["coverage"](SIMULATION["CASES"][case], 400)
    assert ((shares >= 90) & (shares <= 98)).all()


def test_a_proportional_error_gets_log_limits_that_hold_95_percent(rng):
    reference = rng.uniform(5, 100, 2000)
    result = bland_altman(reference, reference * np.exp(rng.normal(0.1, 0.1, 2000)))
    lines, pairs = result.lines, result.pairs
    lower, upper = (np.interp(pairs["mean"], lines["mean"], lines[k]) for k in ("lower", "upper"))
    assert result.kind == "log"
    assert pairs.difference.between(lower, upper).mean() == pytest.approx(0.95, abs=0.01)
    assert "1.10" in result.sentence()


def test_regression_limits_follow_the_bias_and_the_spread(rng):
    level = rng.uniform(-10, 50, 5000)
    result = bland_altman(*around(level, 0.1 * level + (2 + 0.1 * level) * rng.normal(size=5000)))
    assert result.kind == "regression"
    found = [result.details[name] for name in ("slope", "sd_intercept", "sd_slope")]
    assert found == pytest.approx([0.1, 2, 0.1], rel=0.1)
    top = result.lines.iloc[-1]
    assert top.upper_low < 5 + 1.96 * 7 < top.upper_high


def test_trivial_departures_in_a_huge_sample_keep_plain_limits(rng):
    level = rng.normal(50, 10, 100_000)
    difference = 0.003 * level + (1 + 0.002 * level) * rng.standard_t(20, level.size)
    result = bland_altman(*around(level, difference))
    assert (result.checks.p < 0.001).all()
    assert result.checks.holds.all()


def test_offsets_of_subjects_are_not_taken_for_proportional_bias(rng):
    who, alarms = np.repeat(np.arange(6), 100), 0
    for _ in range(40):
        level, difference = rng.normal(size=(2, 6))[:, who] + 0.5 * rng.normal(size=(2, 600))
        alarms += not bland_altman(*around(level, difference), who).checks.holds[0]
    assert alarms <= 5


@pytest.mark.parametrize("serial", [False, True])
def test_skewed_differences_are_flagged(rng, serial):
    columns = around(rng.normal(0, 10, 500), rng.exponential(size=500))
    result = bland_altman(*columns, params=AgreementParams(serial=serial))
    assert not result.checks.holds[2]
    assert "not normally distributed" in result.reason


@pytest.mark.parametrize(
    ("limit", "verdict"), [(0, None), (1, "no"), (2.2, "uncertain"), (4, "yes")]
)
def test_the_acceptable_difference_is_judged_by_the_intervals(rng, limit, verdict):
    columns = around(rng.normal(50, 10, 30), stats.zscore(rng.normal(size=30), ddof=1) - 0.1)
    result = bland_altman(*columns, params=AgreementParams("plain", acceptable=limit))
    assert result.within_acceptable == verdict
    assert result.sentence("bpm").startswith("The device read 0.10 bpm lower")
    assert ("acceptable" in result.sentence()) == bool(limit)


def test_a_drifting_series_gets_no_interval_and_no_pass(rng):
    columns = around(rng.normal(size=1000), np.linspace(0, 1, 1000))
    with pytest.warns(DataWarning, match="no interval"):
        result = bland_altman(*columns, params=AgreementParams(serial=True, acceptable=9))
    assert np.isnan(result.bias.low)
    assert result.within_acceptable == "uncertain"


@pytest.mark.parametrize(
    ("reference", "device", "message"),
    [
        ([1, 2, np.nan], [1, 2, 3], "2 of 3"),
        ([1, 2, 3], [1, 2], "3 values, but the device has 2"),
        ([1, 1, 1], [2, 2, 2], "both columns are constant"),
        (["a", "b", "c"], [1, 2, 3], "must hold numbers"),
    ],
)
def test_bad_columns_are_refused(reference, device, message):
    with pytest.raises(InputError, match=message):
        bland_altman(reference, device)


def test_rows_with_anything_missing_are_counted():
    result = bland_altman([1, 2, 3, 4, None], [2, 2, 5, 4, 1], ["a", "a", "b", np.nan, "b"])
    assert (result.n, result.n_subjects, result.dropped) == (3, 2, 2)


def test_log_limits_refuse_zero():
    with pytest.raises(InputError, match="above zero"):
        bland_altman([0, 1, 2], [1, 1, 3], params=AgreementParams("log"))


@pytest.mark.parametrize("offset", [0, 0.1])
@pytest.mark.parametrize(
    ("subjects", "serial"), [(None, False), (None, True), ([1, 2] * 20, False)]
)
def test_a_constant_difference_is_legitimate(rng, offset, subjects, serial):
    values = rng.normal(size=40)
    result = bland_altman(values, values + offset, subjects, AgreementParams(serial=serial))
    assert [*result.upper, result.sd] == pytest.approx([offset] * 3 + [0])
    assert result.kind == "plain"
    assert ("same value" in result.sentence()) == (offset == 0)
    assert association(values, values + offset, subjects, serial)["pearson"].value > 0.999999


def test_a_constant_column_has_no_correlation():
    with pytest.warns(DataWarning, match="device is constant"):
        assert np.isnan(association(range(8), [2] * 8)["pearson"].value)
    with pytest.warns(DataWarning, match="device is constant"):
        assert bland_altman(range(8), [2] * 8).kind == "plain"


def test_association_matches_scipy_and_the_definitions(rng):
    x = rng.normal(20, 5, 60).round()
    y = (1 + 1.2 * x + rng.normal(0, 2, 60)).round()
    found, pearson = association(x, y), stats.pearsonr(x, y)
    assert found["pearson"] == pytest.approx((pearson.statistic, *pearson.confidence_interval()))
    assert found["spearman"].value == pytest.approx(stats.spearmanr(x, y).statistic)
    assert found["paired_t_p"].value == pytest.approx(stats.ttest_rel(x, y).pvalue, abs=0)
    by_chance = np.mean(np.subtract.outer(x, y) ** 2)
    assert found["concordance"].value == pytest.approx(1 - np.mean((x - y) ** 2) / by_chance)
    axis = np.linalg.eigh(np.cov(x, y))[1][:, -1]
    assert found["deming_slope"].value == pytest.approx(axis[1] / axis[0])


def test_copies_of_rows_do_not_narrow_the_intervals(rng):
    x = rng.normal(size=30)
    y = x + rng.normal(0, 0.5, 30)
    once, often = (
        association(x, y),
        association(x.repeat(100), y.repeat(100), np.arange(3000) // 100),
    )
    for name in "concordance", "deming_slope", "paired_t_p":
        assert often[name] == pytest.approx(once[name], nan_ok=True)
    assert np.isnan(often["passing_bablok_slope"].low)
    assert often["passing_bablok_slope"].value == pytest.approx(
        once["passing_bablok_slope"].value, rel=0.02
    )


def test_autocorrelation_widens_a_correlation(rng):
    x = noise(rng, 2500, 0.9)
    y = x + noise(rng, 2500, 0.9)
    serial, naive = (association(x, y, serial=flag)["pearson"] for flag in (True, False))
    assert width(serial) > 2 * width(naive)


def test_icc_of_perfect_and_of_useless_ratings():
    assert icc([[1, 1], [2, 2], [4, 4]])["(2,1)"] == (1, 1, 1)
    with pytest.raises(InputError, match="constant"):
        icc([[1, 2], [1, 2]])


def test_severity_table_has_the_reference_down():
    with pytest.warns(DataWarning, match="1 of 4"):
        table = severity_table([5, 15, 40, np.nan], [4.9, 15, 31, 3])
    assert table.loc["mild", "normal"] == table.loc["severe", "severe"] == 1
    assert table.to_numpy().sum() == 3
    assert severity_table([2], [10], "child").loc["mild", "severe"] == 1


def test_scores_at_each_cut_off():
    table = cut_off_table([1, 2, 3, 4, 5, 9, 9, 9], [1, 1, 1, 6, 5, 9, 9, 2], [5, 30])
    mild, severe = table.itertuples()
    assert (mild.positives, mild.negatives, mild.sensitivity.value) == (4, 4, 0.75)
    assert (mild.lr_positive.value, mild.lr_negative.value) == pytest.approx((3, 1 / 3))
    assert mild.lr_positive.low < 1 < mild.lr_positive.high
    assert np.isnan([severe.sensitivity.value, severe.lr_positive.value]).all()
    assert severe.specificity == pytest.approx((1, 8 / (8 + 1.96**2), 1), abs=1e-4)


def test_repeated_nights_count_as_their_subjects():
    reference, device = np.array([1, 2, 9, 9, 9]), np.array([1, 1, 9, 9, 2])
    once = cut_off_table(reference, device, [5])
    often = cut_off_table(reference.repeat(4), device.repeat(4), [5], np.arange(20) // 4)
    for name in "sensitivity", "specificity":
        assert often[name][0] == pytest.approx(once[name][0])


def test_four_pairs_in_the_same_order_give_no_interval_of_zero_width():
    rho = association([4.1, 17.5, 33.0, 8.2], [6.0, 15.2, 29.4, 9.9])["spearman"]
    assert (rho.value, np.isnan(rho.low)) == (pytest.approx(1), True)
