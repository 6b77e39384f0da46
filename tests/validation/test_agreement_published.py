"""Every figure is the one printed in its paper, to the printed digits."""

import pandas as pd
import pytest

from sleepbench.validation._agreement import AgreementParams, association, bland_altman, icc


@pytest.fixture
def table(real):
    return lambda name: pd.read_csv(real(f"published/{name}.csv"))


def printed(digits, *values):
    return [round(value, digits) for value in values]


def test_peak_flow_1986(table):
    rows = table("ba1986_pefr").query("replicate == 1")
    result = bland_altman(rows.Mini, rows.Wright)
    assert printed(1, *result.bias, result.sd) == [-2.1, -22.0, 17.8, 38.8]
    assert result.kind == "plain"


def test_blood_pressure_first_reading(table):
    rows = table("ba1999_sbp").query("replicate == 1")
    result = bland_altman(rows.S, rows.J)
    assert printed(2, result.bias.value, result.sd) == [-16.29, 19.61]
    assert printed(1, result.lower.value, result.upper.value) == [-54.7, 22.1]


def test_blood_pressure_replicates_with_a_constant_true_value(table):
    rows = table("ba1999_sbp")
    result = bland_altman(rows.S, rows.J, rows.subject, AgreementParams(true_value="constant"))
    assert printed(2, result.bias.value, result.sd) == [-15.62, 20.95]


def test_ejection_fraction_with_a_varying_true_value(table):
    rows = table("ba1999_2007_ejection")
    result = bland_altman(rows.IC, rows.RV, rows.subject)
    found = result.bias.value, result.sd, result.lower.value, result.upper.value
    assert printed(4, *found) == [0.6022, 0.9906, -1.3395, 2.5438]


def test_plasma_volume_on_the_log_scale(table):
    rows = table("ba1999_plasma_volume")
    details = bland_altman(rows.Hurley, rows.Nadler, params=AgreementParams(limits="log")).details
    found = details["log_bias"], details["log_lower"], details["log_upper"]
    assert printed(3, *found) == [0.099, 0.056, 0.141]


def test_milk_fat_gets_regression_limits(table):
    rows = table("ba1999_milk_fat")
    result = bland_altman(rows.Gerber, rows.Trig)
    assert result.kind == "regression"
    assert round(result.details["residual_sd"], 5) == 0.08033


def test_shrout_and_fleiss(table):
    found = icc(table("shrout_fleiss_1979").drop(columns="target"))
    assert printed(4, found["(1,1)"].value, found["(3,1)"].value) == [0.1657, 0.7148]
    assert printed(4, *found["(2,1)"]) == [0.2898, 0.0188, 0.7611]


def test_passing_bablok_on_creatinine(table):
    rows = table("mcr_creatinine")
    found = association(rows["serum.crea"], rows["plasma.crea"])
    assert printed(3, *found["passing_bablok_slope"]) == [1.088, 1.0, 1.173]
    assert round(found["passing_bablok_intercept"].value, 3) == -0.117


def test_benistant_ahi(table):
    rows = table("benistant_2016")
    result = bland_altman(rows.ahi_psg, rows.ahi_device)
    assert printed(3, result.bias.value, result.sd) == [-0.311, 0.521]
    assert round(association(rows.ahi_psg, rows.ahi_device)["pearson"].value, 4) == 0.9895
