"""A list of events, each with the signals and video frames around it, small enough to embed."""

import base64
from collections.abc import Sequence
from datetime import time
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._analysis.result import Analysis
from sleepbench._core.evidence import elapsed_text
from sleepbench._core.signal import Signal
from sleepbench._io.clock import shift_start
from sleepbench.plots._rows import decimate

_MARGIN_S = 40.0
_BUDGET_BYTES = 3_000_000
_MISSING = 255
_LEAST_RANGE = {"spo2": 6.0, "pulse": 10.0}


def closeups(events: pd.DataFrame, signals: Sequence[Signal], analysis: Analysis) -> dict[str, Any]:
    points = int(np.clip(_BUDGET_BYTES / max(1, len(events) * len(signals)), 80, 600))
    in_utc = " UTC" if analysis.recording.utc_offset_s == 0 else ""
    rows = [
        {
            "when": _when(analysis.recording.start_time, event.onset_s) + in_utc,
            "name": event.name,
            "remark": event.remark,
            "duration_s": round(event.duration_s, 1),
            "traces": [
                _trace(signal, event.onset_s, event.duration_s, points) for signal in signals
            ],
            "frames": frames,
        }
        for event, frames in zip(events.itertuples(), _frames(events, analysis), strict=True)
    ]
    labels = [{"text": s.label, "unit": s.unit if s.role in _LEAST_RANGE else ""} for s in signals]
    typical = int(events["typical"].argmax()) if events["typical"].any() else None
    return {"margin_s": _MARGIN_S, "labels": labels, "events": rows, "typical": typical}


def _when(start: time | None, onset_s: float) -> str:
    clock = shift_start(None, start, onset_s)[1]
    return f"{clock:%H:%M:%S}" if clock else f"+{elapsed_text(onset_s)}"


def _trace(signal: Signal, onset_s: float, duration_s: float, points: int) -> list[Any] | None:
    """First and last time from the onset, lowest and highest value, and a byte per point."""
    times_s, values = signal.between(onset_s - _MARGIN_S, onset_s + duration_s + _MARGIN_S)
    if np.isnan(values).all():
        return None
    kept = decimate(times_s, values, points)[1]
    high = np.nanmax(kept)
    # A steady reading must not be blown up to look like a dip.
    low = min(np.nanmin(kept), high - _LEAST_RANGE.get(str(signal.role), 0))
    codes = np.nan_to_num(
        np.rint((kept - low) / ((high - low) or 1) * (_MISSING - 1)), nan=_MISSING
    )
    limits = [round(float(x), 2) for x in (times_s[0] - onset_s, times_s[-1] - onset_s, low, high)]
    return [*limits, _text(codes.astype(np.uint8).tobytes())]


def _frames(events: pd.DataFrame, analysis: Analysis) -> list[list[dict[str, str]]]:
    if analysis.video is None:
        return [[]] * len(events)
    params, start = analysis.settings.video, analysis.recording.start_time
    times_s = np.column_stack(
        [
            events["onset_s"] - params.before_s,
            events["onset_s"] + events["duration_s"] + params.after_s,
        ]
    )
    stills = analysis.video.stills(times_s.ravel().tolist())
    return [
        [
            {"caption": f"{side}, {_when(start, still[0])}", "jpeg": _text(still[1])}
            for side, still in zip(("Before", "After"), stills[at : at + 2], strict=True)
            if still
        ]
        for at in range(0, len(stills), 2)
    ]


def _text(content: bytes) -> str:
    return base64.b64encode(content).decode()
