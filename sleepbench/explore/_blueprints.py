"""What each notebook's panel offers."""

from dataclasses import replace
from typing import Any

from sleepbench._datasets.dataset import Dataset
from sleepbench.explore import _views as views
from sleepbench.explore._ecg_view import ecg_view
from sleepbench.explore._panel import Blueprint
from sleepbench.report._night.gather import example_nights
from sleepbench.studies.dap_roc._data import choose_data
from sleepbench.studies.edr_apnea._waveforms import records_with_ecg
from sleepbench.studies.hypnogram_comparison._devices import device_nights, scored_pair
from sleepbench.studies.hypnogram_comparison._from_heart import staged_sets
from sleepbench.studies.oximetry_screening._cohort import cohort_records
from sleepbench.studies.portable_vs_psg._clocks import recording_pair, replayed_nights


def _keys(group: str, *names: str) -> dict[str, dict[str, Any]]:
    return {f"{group}.{name}": {} for name in names}


def _patients_first(data_dir: Any) -> Dataset:
    records = cohort_records(data_dir)
    return replace(records, records=tuple(sorted(records.records, key=lambda r: r.group != "D")))


_ALARMS = Blueprint(
    _patients_first,
    ["spo2", "pulse"],
    views.alarm_view,
    {"alarms.reference_percent": {"low": 80}}
    | _keys("alarms", "long_s", "fast_points", "fast_within_s")
    | _keys("alarms", "pulse_margin_bpm", "averaging_s", "under_percent"),
    sides=("A", "B"),
)
_CHANNELS = (
    "auto",
    "flow",
    "pressure",
    "thorax",
    "abdomen",
    "ecg",
    "ppg",
    "beats",
    "spo2",
    "pulse",
)
BLUEPRINTS = {
    "edr": Blueprint(
        records_with_ecg,
        ["ecg"],
        ecg_view,
        _keys("edr", "method", "window")
        | _keys("beats", "template_threshold")
        | _keys("amplitude_rule", "fall_percent", "min_duration_s", "baseline"),
    ),
    "dap": Blueprint(
        lambda data_dir: choose_data(data_dir).drops[0],
        ["ppg"],
        views.dap_view,
        _keys("dap", "up_percent", "lp_cycles", "envelope", "min_cycles"),
    ),
    "rfr": Blueprint(
        lambda data_dir: choose_data(data_dir).airflow,
        ["flow", "pressure"],
        views.rfr_view,
        _keys("rfr", "uf_percent", "nf_s", "lf_s", "min_duration_s"),
    ),
    "pair": Blueprint(
        replayed_nights,
        [*_CHANNELS, "resp"],
        views.pair_view,
        {
            "sync.channel": {"choices": _CHANNELS},
            "sync.nudge_s": {"low": -10, "high": 10},
            "agreement.limits": {},
        },
        pair_of=recording_pair,
    ),
    "stages": Blueprint(
        device_nights, (), views.stages_view, _keys("stages", "classes"), scored_pair
    ),
    "wavelet": Blueprint(
        lambda data_dir: staged_sets(data_dir)[-1],
        ["ecg"],
        views.wavelet_view,
        _keys("wavelet", "low_percentile", "high_percentile", "highest_percentile", "averaging"),
    ),
    "alarms": _ALARMS,
    # The night that `open_night` takes for its example.
    "night": replace(_ALARMS, records=example_nights, opens_at=2),
}
