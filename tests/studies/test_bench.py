import numpy as np
import pytest

from sleepbench import InputError, Recording, Settings, Signal, write_edf
from sleepbench.studies.portable_vs_psg import bench


def sine_file(path, *channels):
    wave = np.sin(2 * np.pi * 15 * np.arange(2560) / 256)
    signals = tuple(Signal(size * wave, 256, label, unit) for label, size, unit in channels)
    write_edf(Recording(signals=signals), path)
    return path


def test_each_channel_of_a_file_gets_its_gain_in_any_unit_of_volts(tmp_path):
    channels = ("A", 90, "µV"), ("B", 0.105, "mV"), ("C", 1, "g"), ("D", 0, "uV")
    outcome = bench(Settings(), sine_file(tmp_path / "sine.edf", *channels), 15)
    gains = outcome["table"].set_index("Channel")["Unfiltered"].str[:5]
    assert gains.to_dict() == {"A": "0.900", "B": "1.050"}
    assert (outcome.origin.evidence, len(outcome.origin.notes)) == ("real", 2)


def test_a_file_with_no_channel_in_volts_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"sine\.edf: no channel"):
        bench(Settings(), sine_file(tmp_path / "sine.edf", ("C", 1, "g")))


def test_a_sine_of_another_frequency_is_refused_and_named(tmp_path):
    with pytest.raises(InputError, match="strongest frequency is 15 Hz"):
        bench(Settings(), sine_file(tmp_path / "sine.edf", ("A", 90, "µV")), 5)
