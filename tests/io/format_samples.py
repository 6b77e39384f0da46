"""A small file of each format, built from its description."""

import io
import struct
from datetime import datetime, timedelta
from importlib.util import find_spec

import edfio
import numpy as np
import openpyxl
import scipy.io
import soundfile

from sleepbench._io.devices.bmp180 import Coefficients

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


def values_in_other_readers(path, index):
    """One channel of an EDF file, by edfio and, where it is installed, by pyedflib."""
    yield edfio.read_edf(path).signals[index].data
    if find_spec("pyedflib"):
        import pyedflib

        with pyedflib.EdfReader(str(path)) as strict:
            yield strict.readSignal(index)
