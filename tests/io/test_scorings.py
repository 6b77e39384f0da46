import numpy as np
import pytest

from sleepbench import InputError, ReadParams, open_dataset, read
from sleepbench._core.events import RESPIRATORY_EVENTS, of_type
from sleepbench._datasets.dataset import locate

EVENT_LIST = """            Respiratory Event List
 Time       Type   PB/CS  Duration  Low    %Drop
23:59:50  APNEA-O           21       91.5    3.5     -     -
00:00:40  HYP-C     CS      12                       -     +
00:02:00  PB EVENT  PB      15                       -     -
\x1a"""


def test_events_by_clock_time_are_placed_past_midnight(write):
    signals = write("a.csv", "Time,SpO2\n23:58:00,95\n23:59:00,96\n")
    events = read(signals, write("events.txt", EVENT_LIST)).events
    assert events[["onset_s", "duration_s", "type"]].values.tolist() == [
        [110, 21, "obstructive_apnea"],
        [160, 12, "hypopnea"],
        [240, 15, "PB EVENT"],
    ]


def test_clock_times_need_the_recording_to_have_a_start(write):
    files = write("a.csv", "time_s,spo2\n0,95\n60,96\n"), write("events.txt", EVENT_LIST)
    with pytest.raises(InputError, match=r"events\.txt: .*read\.start"):
        read(*files)
    assert read(*files, params=ReadParams(start="23:59:00")).events["onset_s"][0] == 50


def test_stage_codes_follow_the_stated_mapping(write):
    night = read(write("a.txt", "0\n1\n5\n"), params=ReadParams(stages="0=W,1=REM,5=N3"))
    assert night.hypnogram.stages.tolist() == ["W", "REM", "N3"]


def test_ucddb_events_over_sleep_time_give_the_published_ahi(real, data_dir):
    real("ucddb")
    checked = {entry.name for entry in locate("ucddb-excerpts")[0].records}
    for record in open_dataset("ucddb", data_dir).where(lambda r: r.name in checked).records:
        night = record.read(only=())
        sleep_h = np.sum(~np.isin(night.hypnogram.stages, ["W", "?"])) / 120
        ahi = len(of_type(night.events, *RESPIRATORY_EVENTS)) / sleep_h
        assert abs(ahi - record.ahi) <= 0.75 or record.name == "ucddb028"


def test_slpdb_stages_that_start_late_keep_their_time(real):
    import wfdb

    for path in sorted(real("slpdb").glob("slp*.st")):
        marks = wfdb.rdann(str(path.with_suffix("")), "st")
        is_wake = [note.startswith("W") for note in marks.aux_note]
        assert (read(path).hypnogram.at(marks.sample / 250 + 15) == "W").tolist() == is_wake
