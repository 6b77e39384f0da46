import numpy as np
import pytest

from sleepbench._core.errors import DataWarning
from sleepbench._core.signal import Signal
from sleepbench.methods._quality import mask_unusable

TIMES_S = np.arange(6000) / 50
WAVE = np.sin(2 * np.pi * 1.07 * TIMES_S)


@pytest.mark.parametrize("cycle_s", [None, 2.0])
def test_a_sound_wave_is_untouched_even_if_coarsely_quantised(cycle_s):
    signal = Signal(np.round(20 * WAVE), 50)
    assert mask_unusable(signal, 1.0, cycle_s) is signal


@pytest.mark.parametrize(
    ("kind", "damaged", "cycle_s"),
    [
        ("flat", 0 * WAVE, None),
        ("missing", np.nan * WAVE, None),
        ("clipped", np.clip(5 * WAVE, -1, 1), None),
        ("clipped", np.clip(WAVE, -0.2, 0.2), 2.0),
    ],
)
def test_a_fault_is_masked_and_named(kind, damaged, cycle_s):
    values = np.where((TIMES_S >= 40) & (TIMES_S < 70), damaged, WAVE)
    with pytest.warns(DataWarning, match=f"'Pleth' is {kind} for"):
        masked = np.isnan(mask_unusable(Signal(values, 50, "Pleth"), 1.0, cycle_s).values)
    assert masked[(TIMES_S > 42) & (TIMES_S < 68)].all()
    assert not masked[(TIMES_S < 38) | (TIMES_S > 72)].any()
