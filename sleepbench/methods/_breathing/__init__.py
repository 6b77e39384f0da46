"""Methods for any breathing signal: airflow, a belt, or respiration derived from the ECG."""
