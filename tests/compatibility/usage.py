"""Uses sleepbench on simulated nights as a program would, by public names and commands alone.

The records of version 1 describe what these calls gave then, so leave the calls as they are.
"""

import contextlib
import json
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import sleepbench as sb
from sleepbench._cli.main import main

ROLES = ["flow", "thorax", "abdomen", "spo2"]
PAIRS = """evidence = "simulated"
records = [
    { name = "a", reference = "0.edf", device = "0.edf", ahi = 10 },
    { name = "b", reference = "1.edf", device = "1.edf", ahi = 20 },
    { name = "c", reference = "2.edf", device = "0.edf", ahi = 30 },
    { name = "absent", reference = "none.edf", device = "none.edf" },
]"""
NIGHTS = """evidence = "simulated"
records = [{ signals = "0.edf", ahi = 10 }, { signals = "1.edf", ahi = 20 }]"""
SCORERS = """evidence = "simulated"
records = [{ name = "a", annotations = ["0.txt", "1.txt", "2.txt"], device = "3.txt" }]"""


@dataclass(frozen=True)
class DelayParams(sb.Params):
    delay_s: float = sb.param(1.0, "Added to each scored onset", unit="s", low=0, high=60)


def delayed_truth(recording, params):
    events = recording.events[recording.events["type"].str.contains("pnea")]
    return sb.make_events(events["onset_s"] + params.delay_s, events["duration_s"], "apnea", "own")


@contextlib.contextmanager
def inside(folder):
    with contextlib.chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", sb.DataWarning)
        yield


def write_inputs(folder):
    random = np.random.default_rng(0)
    for seed in range(3):
        night = sb.simulate_night(2.5, 10 + 10 * seed, seed, roles=ROLES)
        sb.write_edf(night, folder / f"{seed}.edf")
    sb.write_edf(sb.simulate_night(2.5, 25, 3), folder / "full.edf")
    stages = np.repeat(["W", "N1", "N2", "N3", "REM", "W"], 20)
    for scorer in range(4):
        (folder / f"{scorer}.txt").write_text("\n".join(np.roll(stages, scorer)))
    psg = random.uniform(2, 50, 24)
    values = {"psg": psg, "ring": psg + random.normal(size=24), "id": np.repeat(range(6), 4)}
    pd.DataFrame(values).to_csv(folder / "values.csv", index=False)
    nights = [pd.DataFrame({"psg": stages, "ring": np.roll(stages, i), "id": i}) for i in range(4)]
    pd.concat(nights).to_csv(folder / "epochs.csv", index=False)
    for name, text in ("pairs", PAIRS), ("nights", NIGHTS), ("scorers", SCORERS):
        (folder / f"{name}.toml").write_text(text)
    (folder / "empty").mkdir()


def returned():
    """What the library's functions return."""
    from sleepbench.studies import comparison

    settings, night = sb.Settings(), sb.read("full.edf")
    nights, short = sb.open_dataset("nights.toml"), sb.read("0.edf")
    analysis = sb.analyze(night, settings)
    columns = ("psg", "ring", settings)
    results = {
        "read": night,
        "signal": night["spo2"],
        "hypnogram": night.hypnogram,
        "settings": settings,
        "specs": sb.MatchParams.specs(),
        "match": sb.MatchParams(),
        "events": sb.make_events([1.0], [10.0], "apnea", "own"),
        "analyze": analysis,
        "open_dataset": nights,
        "open_dataset with absent": sb.open_dataset("pairs.toml").absent,
        "origin": nights.origin(),
        "compare_recordings": comparison.compare_recordings(
            short, replace(short, name="device"), settings
        ),
        "compare_files": comparison.compare_files("0.txt", "1.txt", settings),
        "compare_cohort": comparison.compare_cohort("pairs.toml", settings),
        "compare_columns": comparison.compare_columns("values.csv", *columns),
        "compare_columns repeated": comparison.compare_columns(
            "values.csv", *columns, subject="id"
        ),
        "compare_columns epochs": comparison.compare_columns("epochs.csv", *columns, subject="id"),
        "compare_scorers": comparison.compare_scorers(sb.open_dataset("scorers.toml"), settings),
        "sweep": sb.sweep(delayed_truth, DelayParams(), {"delay_s": [0.0, 40.0]}, nights),
    }
    tabular = ("read", "signal", "hypnogram", "settings", "analyze", "sweep")
    return results | {f"{name} as a table": results[name].to_frame() for name in tabular}


def studied():
    """What the notebooks' steps return where the simulator stands in for the data."""
    from sleepbench.studies import (
        dap_roc,
        edr_apnea,
        hypnogram_comparison,
        night_report,
        oximetry_screening,
        portable_vs_psg,
    )

    settings = sb.Settings()
    data = dap_roc.choose_data("empty", None)
    steps = (
        edr_apnea.one_ecg,
        hypnogram_comparison.from_the_heart,
        oximetry_screening.alarms_of_a_night,
        portable_vs_psg.replayed_night,
    )
    return {step.__name__: step("empty", settings, None) for step in steps} | {
        "choose_data": data,
        "one_ppg": dap_roc.one_ppg(data.drops[0], settings, None),
        "open_night": night_report.open_night("full.edf", settings),
        "bench": portable_vs_psg.bench(settings, None, 5.0),
    }


def run(*arguments):
    try:
        main([str(argument) for argument in arguments])
    except SystemExit as stop:
        return stop.code


def contents(path):
    if path.suffix == ".json":
        return json.loads(path.read_text(encoding="utf-8"))
    if path.suffix == ".edf":
        return {signal.label: None for signal in sb.read(path).signals}
    return pd.read_csv(path) if path.suffix == ".csv" else None


def written(folder):
    """The contents of each file that the commands write."""
    out, agree = folder / "out", "--reference psg --device ring"
    for name, code, command in (
        ("analyze", 0, "analyze full.edf"),
        ("analyze manifest", 0, "analyze nights.toml"),
        ("compare", 0, "compare 0.edf 0.edf"),
        ("compare scorings", 0, "compare 0.txt 1.txt"),
        ("compare pairs", 1, "compare --pairs pairs.toml"),  # one pair is absent
        ("agree", 0, f"agree values.csv {agree} --acceptable 5"),
        ("agree repeated", 0, f"agree values.csv {agree} --subject id"),
        ("agree epochs", 0, f"agree epochs.csv {agree} --subject id"),
    ):
        assert run(*command.split(), "--no-html", "--out", out / name) == code, command
    with (out / "info.json").open("w", encoding="utf-8") as file, contextlib.redirect_stdout(file):
        assert run("info", "full.edf", "--json") == 0
    sb.Settings().save(out / "parameters.json")
    files = sorted(path for path in out.rglob("*") if path.is_file())
    return {path.relative_to(out).as_posix(): contents(path) for path in files}
