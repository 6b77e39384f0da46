"""Each format from its description; then each cut off and corrupted."""

import io
import json
import struct
import subprocess
import sys
import warnings
import zipfile
from datetime import date, datetime, time, timedelta

import edfio
import numpy as np
import openpyxl
import pyedflib
import pytest
import scipy.io
import soundfile
import wfdb

from sleepbench import DataWarning, InputError, ReadParams, read
from sleepbench._io.bmp180 import Coefficients, compensate

START = datetime(2024, 1, 9, 23, 59, 52)
SPO2 = [95, 96, None, 93, 94, 95]
BMP180 = Coefficients(408, -72, -14383, 32741, 32757, 23153, 6190, 4, -32768, -8711, 2868)


def oximeter_csv(header, row, missing):
    stamps = (START + timedelta(seconds=4 * i) for i in range(len(SPO2)))
    return (
        header
        + "\n"
        + "".join(
            row(t, *((s, 60) if s else missing)) + "\n" for t, s in zip(stamps, SPO2, strict=True)
        )
    )


def workbook():
    book = openpyxl.Workbook()
    for row in [["My export"], [], ["Time", "SpO2 (%)", "Pulse"]]:
        book.active.append(row)
    for i, spo2 in enumerate(SPO2):
        book.active.append([START + timedelta(seconds=4 * i), spo2, spo2 and 60])
    book.save(content := io.BytesIO())
    return content.getvalue()


OXIMETERS = {
    "o2ring csv": oximeter_csv(
        "Time,Oxygen Level,Pulse Rate,Motion,O2 Reminder,PR Reminder",
        "{:%H:%M:%S %b %d %Y},{},{},0,0,0".format,
        ("--", "--"),
    ),
    "o2 insight": oximeter_csv(
        "Time,SpO2(%),Pulse Rate(bpm),Motion,SpO2 Reminder,PR Reminder,",
        '"{:%I:%M:%S%p %b %d, %Y}",{},{},0,0,0,'.format,
        (255, 65535),
    ),
    "emay": oximeter_csv(
        "Date,Time,SpO2(%),PR(bpm)",
        "{0.month}/{0.day}/{0.year},{0:%I:%M:%S %p},{1},{2}".format,
        ("", ""),
    ),
    "o2ring binary": struct.pack("<HHBBBBBII", 3, *START.timetuple()[:6], 70, 24).ljust(40, b"\0")
    + b"".join(bytes([s or 255, 60 if s else 255, 0, 0, 0]) for s in SPO2),
    "xlsx": workbook(),
}
SLEEP_AT_HOME = "".join(
    f"2007-05-01 23:10:{ms // 1000:02}:{ms % 1000:03} 0, {i % 50}, 3, "
    f"{127 if 100 <= i < 150 else 96}, 95, 70, 0, 1, 1\n"
    for i, ms in enumerate(21 * np.arange(300) + np.arange(300) % 3 * 6)
)
EVENT = "<Start>45.5</Start><Duration>12</Duration>"
NSRR_STAGES = "".join(
    f"<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>{name}</EventConcept>"
    f"<Start>{start}</Start><Duration>{length}</Duration></ScoredEvent>"
    for name, start, length in [("Wake|0", 0, 30), ("Stage 4 sleep|4", 30, 30), ("REM|5", 60, 60)]
)
COMPUMEDICS_STAGES = "".join(f"<SleepStage>{code}</SleepStage>" for code in (0, 4, 5, 5))
SCORINGS = {
    "compumedics": f"""<?xml version='1.0'?><CMPStudyConfig><EpochLength>30</EpochLength>
        <ScoredEvents><ScoredEvent><Name>Obstructive Apnea</Name>{EVENT}</ScoredEvent>
        </ScoredEvents><SleepStages>{COMPUMEDICS_STAGES}</SleepStages></CMPStudyConfig>""",
    "nsrr": f"""<PSGAnnotation><ScoredEvents><ScoredEvent>
        <EventType>Respiratory|Respiratory</EventType>
        <EventConcept>Obstructive apnea|Obstructive Apnea</EventConcept>{EVENT}</ScoredEvent>
        {NSRR_STAGES}</ScoredEvents></PSGAnnotation>""",
    "alice": """<PatientStudy xmlns='urn:alice'><Session><Duration>120</Duration></Session>
        <Event Family='Respiratory' Type='ObstructiveApnea' Start='45.5' Duration='12'/>
        <MachineStaging><Stage Type='NonREM1' Start='0'/></MachineStaging><UserStaging><Stages>
        <Stage Type='Wake' Start='0'/><Stage Type='NonREM3' Start='30'/>
        <Stage Type='REM' Start='60'/></Stages></UserStaging></PatientStudy>""",
    "remlogic": "RemLogic Event Export\nPatient:\tA, B\nRecording Date:\t09/01/2024\n\n"
    "Events Included:\nSLEEP-S0\nSLEEP-REM\n\n"
    "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\n"
    "W\tSupine\t23.59.30\tSLEEP-S0\t30\n"
    "S4\tSupine\t00.00.00\tSLEEP-S4\t30\nS4\tSupine\t00.00.15.5\tAPNEA-OBSTRUCTIVE\t12\n"
    "R\tLeft\t00.00.30\tSLEEP-REM\t30\nR\tLeft\t00.01.00\tSLEEP-REM\t30\n",
    "bids": "onset\tduration\ttrial_type\n"
    "0\t30\tWake\n30\t30\tN3\n45.5\t12\tobstructive_apnea\n60\t60\tREM\n",
}


def chung_stream(order="<", frames=200):
    return b"".join(
        b"\xff\x62" + struct.pack(order + "8H", 0, 4095, 0, 0, 0, 20 * i, 0, 0)
        for i in range(frames)
    )


def benistant_log(mark=b"\xbb\xff", payload=lambda i: struct.pack("<HI", 27898, 23843 + i)):
    ticks = (START - datetime.min) // timedelta(microseconds=1) * 10
    order = np.arange(200).reshape(-1, 4)[:, ::-1].ravel()
    return b"".join(
        mark + struct.pack("<q", ticks + 400_000 * int(i)) + payload(int(i)) for i in order
    )


def saved(save, *arguments, **named):
    save(content := io.BytesIO(), *arguments, **named)
    return content.getvalue()


SIMONS = saved(
    scipy.io.savemat,
    {"dados": {"nome": "Maria", "ecg": np.arange(400.0), "spo2": [95, 0, 96, 97]}},
    do_compression=True,
)


@pytest.fixture
def params(write):
    calibration = write(
        "bmp.txt", "\n".join(f"{k.upper()} = {v}" for k, v in BMP180._asdict().items())
    )
    return ReadParams(calibration=str(calibration), oversampling=0)


@pytest.mark.parametrize("vendor", OXIMETERS)
def test_an_oximeter_s_export_under_any_name(write, vendor):
    night = read(write("20240109235952", OXIMETERS[vendor]))
    np.testing.assert_array_equal(night["spo2"].values, np.array(SPO2, dtype=float))
    np.testing.assert_array_equal(night["pulse"].values, [60, 60, np.nan, 60, 60, 60])
    assert (night["spo2"].fs, night.start_date, night.start_time) == (
        0.25,
        START.date(),
        START.time(),
    )


def test_emay_s_month_comes_first_where_the_rows_leave_it_open(write):
    rows = "Date,Time,SpO2(%),PR(bpm)\n1/9/2024,11:05:12 PM,95,61\n1/9/2024,11:05:13 PM,95,61\n"
    assert read(write("a.csv", rows)).start_date == date(2024, 1, 9)


def test_the_sleep_at_home_log_makes_no_dip_of_an_invalid_reading(write):
    night = read(write("a.log", SLEEP_AT_HOME))
    assert set(np.nan_to_num(night["spo2"].values)) == {0, 96}
    assert night["spo2"].duration_s - night["spo2"].valid_s == pytest.approx(1.05, abs=0.05)
    assert (night["ppg"].label, night["pulse"].values[0], night.start_time) == (
        "Pleth",
        70,
        time(23, 10),
    )


def test_simons_file_without_its_personal_fields(cli, write):
    channels = json.loads(out := cli("info", write("a.mat", SIMONS), "--json").out)["channels"]
    assert [(c["role"], c["fs"], c["missing"]) for c in channels] == [
        ("ecg", 200, 0),
        ("spo2", 2, 1),
    ]
    assert "Maria" not in out


def test_chung_s_stream_is_scaled_and_its_byte_order_is_an_option(write):
    night = read(write("a", chung_stream()))
    assert [night[label].values[0] for label in ("C4-M1", "O2-M1", "ECG")] == pytest.approx(
        [-333, 333, -13393]
    )
    with pytest.raises(InputError, match="byte_order=big"):
        read(write("b", chung_stream(">")))
    swapped = read(write("b", chung_stream(">")), params=ReadParams(byte_order="big"))
    np.testing.assert_array_equal(swapped["ecg"].values, night["ecg"].values)


@pytest.mark.parametrize(
    ("at", "lost", "missing"), [(905, 3, [50]), (900, 1, [49, 50]), (910, 12, [50, 51])]
)
def test_chung_s_lost_bytes_become_a_gap_and_shift_nothing(write, at, lost, missing):
    stream = chung_stream()
    expected = read(write("a", stream))["ecg"].values
    expected[missing] = np.nan
    with pytest.warns(DataWarning, match=f"{len(missing)} damaged frames"):
        np.testing.assert_array_equal(
            read(write("a", stream[:at] + stream[at + lost :]))["ecg"].values, expected
        )


def test_chung_s_text_form(write):
    rows = "".join(f"1\t2\t3\t4\t5\t{i}\t7\t23:00:{i / 256:09.6f}\n" for i in range(512))
    ecg = read(write("a.txt", rows))["ecg"]
    assert (ecg.fs, ecg.values.tolist()) == (256, list(range(512)))


def test_the_bmp180_s_test_vector():
    assert compensate([27898], [23843], BMP180, 0) == ([15.0], [69964])


def test_benistant_s_records_are_sorted_and_keep_their_time_past_lost_bytes(write, params):
    log = benistant_log()
    clean = read(write("a", log), params=params)
    assert (clean["pressure"].fs, clean["pressure"].values[0], clean.start_time) == (
        25,
        69964,
        START.time(),
    )
    assert np.all(np.diff(clean["pressure"].values) > 0)
    with pytest.warns(DataWarning, match="damaged records"):
        damaged = read(write("a", log[:1612] + log[1615:]), params=params)["pressure"].values
    assert 1 <= np.isnan(damaged).sum() <= 2
    assert np.nanmax(np.abs(damaged - clean["pressure"].values)) == 0
    with pytest.raises(InputError, match=r"read\.calibration"):
        read(write("a", log))


def test_benistant_s_accelerations_are_14_bits_over_2_g(write):
    night = read(
        write("a", benistant_log(b"\xaa\xff", lambda i: struct.pack("<3h", -2048, 0, 4096)))
    )
    assert [night[f"acc_{axis}"].values.mean() for axis in "xyz"] == [-0.5, 0, 1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("vendor", SCORINGS)
def test_a_scoring_under_any_name(write, vendor, encoding):
    night = read(write("scoring", SCORINGS[vendor], encoding))
    assert night.hypnogram.stages.tolist() == ["W", "N3", "REM", "REM"]
    assert night.events[["onset_s", "duration_s", "type"]].values.tolist() == [
        [45.5, 12, "obstructive_apnea"]
    ]


def test_a_scoring_that_misses_its_recording_is_refused(write):
    signals = write("a.csv", "Time,SpO2\n12:00:00,95\n12:00:01,96\n")
    with pytest.raises(InputError, match=r"b\.txt: .*does not overlap"):
        read(signals, write("b.txt", SCORINGS["remlogic"]))


def edf_sample(kind, channel):
    notes = [edfio.EdfAnnotation(1, 30, "Sleep stage W")]
    return kind([channel(np.sin(np.arange(400)), 100, label="ECG")], annotations=notes).to_bytes()


SAMPLES = {
    **OXIMETERS,
    **SCORINGS,
    "sleep@home": SLEEP_AT_HOME,
    "simons": SIMONS,
    "chung": chung_stream(),
    "benistant": benistant_log(),
    "edf": edf_sample(edfio.Edf, edfio.EdfSignal),
    "edf+d": edf_sample(edfio.Edf, edfio.EdfSignal)
    .replace(b"EDF+C", b"EDF+D")
    .replace(b"+3\x14\x14", b"+7\x14\x14"),
    "bdf": edf_sample(edfio.Bdf, edfio.BdfSignal),
    "wav": saved(soundfile.write, np.sin(np.arange(800)) / 2, 800, format="WAV"),
    "json": '["W", "N2", "REM"]',
    "beats": "beat_s\n" + "".join(f"{0.8 * i:.1f}\n" for i in range(50)),
    "csv": "time_s,flow\n" + "".join(f"{i / 10},{i % 7}\n" for i in range(50)),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_convert_writes_what_two_strict_readers_read_back(cli, write, params, tmp_path, name):
    path, out = write("sample", SAMPLES[name]), tmp_path / "out.edf"
    assert (
        cli(
            "convert",
            path,
            out,
            "-p",
            f"read.calibration={params.calibration}",
            "-p",
            "read.oversampling=0",
        ).code
        == 0
    )
    assert_converted(read(path, params=params), out)


def assert_converted(night, out):
    back, other = read(out), edfio.read_edf(out)
    with pyedflib.EdfReader(str(out)) as strict:
        for index, signal in enumerate(night.signals):
            size, known = signal.values.size, ~np.isnan(signal.values)
            step = np.ptp(other.signals[index].physical_range) / 65535
            assert np.array_equal(np.isnan(back.signals[index].values[:size]), ~known)
            for values in other.signals[index].data, strict.readSignal(index):
                assert np.abs(values[:size] - signal.values)[known].max(initial=0) <= step * 1.001
    assert sorted(back.events["type"]) == sorted(night.events["type"])
    assert (back.hypnogram and back.hypnogram.stages.tolist()) == (
        night.hypnogram and night.hypnogram.stages.tolist()
    )


def damaged(content, rng):
    at = rng.integers(min(len(content), rng.choice([300, len(content)])))
    return [
        content[:at],
        content[:at] + content[at + rng.integers(1, 9) :],
        content[:at] + rng.bytes(3) + content[at + 3 :],
        content[:at] + b"99999999"[: rng.integers(1, 9)] + content[at + 4 :],
    ][rng.integers(4)]


def assert_data_or_our_error(path, params):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        try:
            outcome = read(path, params=params).duration_s <= 31 * 86400
        except InputError as error:
            outcome = path.parent.name in str(error)
    assert outcome


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_data_or_our_own_error(write, params, name):
    rng, content = np.random.default_rng(0), write("sample", SAMPLES[name]).read_bytes()
    for _ in range(25):
        assert_data_or_our_error(write("sample", damaged(content, rng)), params)


@pytest.mark.parametrize("ending", ["hea", "dat", "qrs"])
def test_a_damaged_wfdb_record_gives_data_or_our_own_error(tmp_path, params, ending):
    wfdb.wrsamp(
        "a",
        100,
        ["mV"],
        ["ECG"],
        np.sin(np.arange(500.0))[:, None],
        fmt=["212"],
        write_dir=str(tmp_path),
    )
    wfdb.wrann("a", "qrs", np.arange(1, 500, 80), ["N"] * 7, fs=100, write_dir=str(tmp_path))
    rng, content = np.random.default_rng(0), (tmp_path / f"a.{ending}").read_bytes()
    for _ in range(25):
        (tmp_path / f"a.{ending}").write_bytes(damaged(content, rng))
        assert_data_or_our_error(tmp_path / "a.hea", params)


def zip_bomb():
    with zipfile.ZipFile(
        content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr("xl/workbook.xml", b" " * 50_000_000)
    return content.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on memory")
def test_wild_files_are_refused_under_a_cap_on_memory(write):
    edf = SAMPLES["edf"]
    write("a.dat", bytes(200))
    files = {
        write("records.edf", edf[:688] + b"99999999" + edf[696:]): "the file holds",
        write("channels.edf", edf[:252] + b"2000" + edf[256:]): "more than the file holds",
        write(
            "gap.edf", SAMPLES["edf+d"].replace(b"+7\x14\x14\0\0\0\0\0\0", b"+2000000\x14\x14")
        ): "probably wrong",
        write("a.hea", "a 1 100 9000000000\na.dat 16 200 12 0 0 0 0 ECG\n"): "header claims",
        write(
            "stamp.csv", "time_s,ecg\n0,1\n0.001,2\n0.002,1\n0.003,2\n2000000,1\n"
        ): "probably wrong",
        write("stages.csv", "onset,duration,stage\n0,30,W\n30,9e15,N2\n"): "probably wrong",
        write(
            "a.xml", '<!DOCTYPE a [<!ENTITY e "e">]><PSGAnnotation>&e;</PSGAnnotation>'
        ): "XML entity",
        write("a.xlsx", zip_bomb()): "zip bomb",
    }
    script = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
from sleepbench import InputError, read
for path in sys.argv[1:]:
    try: print(read(path).duration_s)
    except InputError as error: print(error)
"""
    lines = subprocess.check_output([sys.executable, "-c", script, *files], text=True).splitlines()
    for line, (path, cause) in zip(lines, files.items(), strict=True):
        assert (path.name in line, cause in line) == (True, True), line


def test_a_week_and_512_channels_are_within_the_limits(cli, write, tmp_path):
    signals = [edfio.EdfSignal(np.arange(7 * 1440.0), 1 / 60, label=f"c{i}") for i in range(512)]
    path = write("week.edf", edfio.Edf(signals, data_record_duration=60).to_bytes())
    assert cli("convert", path, tmp_path / "out.edf").code == 0
    night = read(tmp_path / "out.edf", only=["c511"])
    assert (night.duration_s, round(night["c511"].values[-1])) == (7 * 86400, 10079)


def test_an_interrupted_run_leaves_the_earlier_output_and_nothing_else(
    cli, write, tmp_path, monkeypatch
):
    path, out = write("in/a.csv", SAMPLES["csv"]), write("out/a.edf", "earlier")

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(pyedflib.EdfWriter, "blockWriteDigitalShortSamples", interrupt)
    assert cli("convert", path, out).code != 0
    assert [file.read_text() for file in out.parent.iterdir()] == ["earlier"]
    assert cli("convert", path, path).code == 2


def test_every_real_edf_gives_edfio_s_values_and_converts(cli, real, tmp_path):
    for path in [*real("formats/edf").glob("*/*.?df"), real("nox/subject1.edf")]:
        night = read(path)
        other = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path)
        for ours, theirs in zip(night.signals, other.signals, strict=True):
            if ours.role not in ("spo2", "pulse") and ours.unit not in ("%", "bpm"):
                known = ours.values[~np.isnan(ours.values)]
                np.testing.assert_allclose(
                    known, theirs.data, atol=1e-9 * np.ptp(theirs.physical_range)
                )
            assert ours.fs == pytest.approx(theirs.sampling_frequency)
        assert cli("convert", path, tmp_path / "out.edf").code == 0
        assert_converted(night, tmp_path / "out.edf")


def test_every_real_wfdb_record_gives_wfdb_s_values_and_converts(cli, real, tmp_path):
    for path in real("formats/wfdb").rglob("*.hea"):
        night, other = read(path), wfdb.rdrecord(str(path.with_suffix("")), smooth_frames=False)
        for ours, theirs in zip(night.signals, other.e_p_signal, strict=True):
            np.testing.assert_array_equal(ours.values, theirs)
        assert cli("convert", path, tmp_path / "out.edf").code == 0
        assert_converted(night, tmp_path / "out.edf")


def test_noxturnal_exports_give_the_counts_of_their_rows(real):
    for path in real("nox").glob("*.csv"):
        night, text = read(path), path.read_text("utf-16")
        assert np.sum(night.hypnogram.stages == "REM") == text.count(",REM,")
        assert np.sum(night.hypnogram.stages == "W") == text.count(",Éveil,")
        assert np.sum(night.events["type"] == "obstructive_apnea") == text.count("A. Obstructive")
        assert np.sum(night.events["type"] == "arousal") == text.count("Micro-éveil")


@pytest.mark.parametrize("name", ["edfPlusC.edf", "bdfPlusC.bdf"])
def test_edfreader_s_text_dumps(real, name):
    night = read(real(f"formats/edf/edfReader/{name}"))
    dump = np.loadtxt(
        real(f"formats/edf/edfReader/{name[:-4]}_data.txt"), delimiter=",", skiprows=1
    )
    np.testing.assert_allclose(night["ECG"].times_s, dump[:, 0], atol=1e-6)
    for signal, column in zip(night.signals, dump.T[1:], strict=True):
        if signal.role != "pulse":  # whose zeros count as "sensor off"
            np.testing.assert_allclose(signal.values, column, atol=1e-5)


def test_a_table_with_tabs_is_never_taken_for_a_binary_log(write):
    rows = "".join(f"{30 * i:05}\t30\t0000\tW\n" for i in range(200))
    assert read(write("a.tsv", "onset\tduration\toffset\tstage\n" + rows)).duration_s == 6000
