"""What a file holds."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sleepbench._io.reading import load_signals, open_files, role_candidates
from sleepbench._io.source import ReadParams


def describe_file(path: Path, channels: Mapping[str, str], params: ReadParams) -> dict[str, Any]:
    """Holds one channel in memory at a time, so that it serves a file of any size."""
    source = open_files([path], params)
    could_be = {i: role for role, ids in role_candidates(source, channels).items() for i in ids}
    rows: dict[int, dict[str, Any]] = {}
    for index, signal in load_signals(source, None, channels):
        missing = int(np.isnan(signal.values).sum())
        rows[index] = {
            "label": signal.label,
            "role": signal.role,
            "candidate_for": could_be.get(index),
            "fs": signal.fs,
            "unit": signal.unit,
            "samples": signal.values.size,
            "missing": missing,
            "mean": np.nanmean(signal.values) if missing < signal.values.size else None,
        }
    rest, hypnogram = source.rest, source.rest.hypnogram
    durations_s = [row["samples"] / row["fs"] for row in rows.values()]
    start = [part.isoformat() for part in (rest.start_date, rest.start_time) if part is not None]
    return {
        "start": "T".join(start) if rest.start_time is not None else None,
        "start_date": rest.start_date,
        "start_time": rest.start_time,
        "utc_offset_s": rest.utc_offset_s,
        "evidence": rest.evidence,
        "duration_s": max(durations_s, default=rest.duration_s),
        "channels": [rows[index] for index in sorted(rows)],
        "beats": 0 if rest.beats_s is None else rest.beats_s.size,
        "annotations": rest.events.drop(columns="source").to_dict("records"),
        "hypnogram": hypnogram
        and {
            "start_s": hypnogram.start_s,
            "epoch_s": hypnogram.epoch_s,
            "epochs": dict(zip(*np.unique(hypnogram.stages, return_counts=True), strict=True)),
        },
        "files": rest.files,
    }
