"""Pulse-amplitude drops and airflow (Gil, Vergara and Laguna, 2008), and automatic scoring."""

from sleepbench.studies.dap_roc._airflow import example_airflow, rfr_sweep, scorer_accuracy
from sleepbench.studies.dap_roc._data import Data, choose_data
from sleepbench.studies.dap_roc._drops import dap_and_apneas, dap_sweep, example_ppg, one_ppg
from sleepbench.studies.dap_roc._events import scorer_by_event

__all__ = [
    "Data",
    "choose_data",
    "dap_and_apneas",
    "dap_sweep",
    "example_airflow",
    "example_ppg",
    "one_ppg",
    "rfr_sweep",
    "scorer_accuracy",
    "scorer_by_event",
]
