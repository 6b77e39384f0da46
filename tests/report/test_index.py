"""The index's verdict on each sensor follows from the run's own figures."""

import pytest

from sleepbench.report._sensors import sensor_rows


def figure(value, low=None, high=None, evidence="real", people=50):
    numbers = {"value": value, "low": low, "high": high, "people": people, "sites": 1}
    return numbers | {"text": str(value), "evidence": evidence}


def row(experiment, **figures):
    return next(sensor_rows({experiment: {"figures": figures}}))


def oximeter(wrong, people=67):
    others = dict.fromkeys(("answered", "sensitivity", "specificity"), figure(80))
    figures = others | {"wrong": wrong, "people": figure(people), "sites": figure(3)}
    return row("oximetry_screening", **{f"screening_{k}": v for k, v in figures.items()})


@pytest.mark.parametrize(
    ("wrong", "people", "verdict"),
    [
        (figure(0, 0, 7), 67, "Can screen"),
        (figure(3, 1, 11), 67, "Can probably screen"),
        (figure(12, 5, 20), 67, "Not good enough"),
        (figure(None), 67, "Not good enough"),
        (figure(0, 0, 7), 8, "Too few people"),
        (figure(0, 0, 7, "simulated"), 67, "Not tested"),
    ],
)
def test_a_screen_s_verdict(wrong, people, verdict):
    assert oximeter(wrong, people)["verdict"].startswith(verdict)


def test_the_people_are_those_judged_and_a_simulated_row_shows_no_number():
    assert oximeter(figure(0, 0, 7))["who"] == "67 people, 3 sites"
    simulated = oximeter(figure(0, evidence="simulated"))
    assert (simulated["who"], simulated["result"], simulated["scores"]) == ("", "", [])


@pytest.mark.parametrize(("kappa", "verdict"), [(0.77, "Stages about"), (0.36, "Not good")])
def test_stages_are_held_to_human_agreement(kappa, verdict):
    found = row("hypnogram_comparison", headband_kappa=figure(kappa))
    assert found["verdict"].startswith(verdict)


def test_results_of_an_earlier_release_get_no_verdict():
    earlier = {"value": 0.77, "text": "0.77", "evidence": "real"}
    assert row("hypnogram_comparison", headband_kappa=earlier)["verdict"].startswith("Not judged")
