"""A JSON list with one stage per epoch."""

from pathlib import Path

import numpy as np

from sleepbench._core.errors import InputError
from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.recording import Recording
from sleepbench._io.devices.json_exports import load_json
from sleepbench._io.source import ReadParams, Source
from sleepbench._io.vocabulary import name_stages, parse_stage_codes


def open_json(path: Path, params: ReadParams) -> Source:
    labels = load_json(path, params)
    if not (labels and isinstance(labels, list)) or any(isinstance(x, list | dict) for x in labels):
        raise InputError("a JSON scoring must be one list with a stage for each epoch")
    stages = np.array(name_stages(labels, parse_stage_codes(params.stages)))
    return Source(rest=Recording(hypnogram=Hypnogram(stages, params.epoch_s, params.first_onset_s)))
