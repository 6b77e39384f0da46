from dataclasses import replace

from sleepbench import Settings
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench.studies import dap_roc


def test_a_night_is_judged_at_an_ahi_of_15_and_an_empty_side_has_no_figure():
    nights = simulated_dataset([50, 0], hours=0.4)
    # The reference calls both nights ill, so the quiet one is missed and none is healthy.
    ill = tuple(replace(record, ahi=15.0) for record in nights.records)
    outcome = dap_roc.scorer_accuracy(replace(nights, records=ill), Settings())
    value, low, high = outcome["scorer_night_sensitivity"].estimate
    assert (value, round(low), round(high)) == (50, 9, 91)
    assert "scorer_night_specificity" not in outcome
