from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial import KDTree

from sleepbench._core.errors import DataWarning, InputError
from sleepbench._core.signal import Signal
from sleepbench.methods._breathing.amplitude_rule import AmplitudeRuleParams, find_amplitude_apneas
from sleepbench.methods._ecg.beats import BeatParams, check_beats, detect_r_peaks, find_beats
from sleepbench.methods._ecg.edr import EDR_METHODS, EdrParams, derive_edr, qrs_window
from sleepbench.validation._edr_score import edr_score

# Time from R, width and height of P, Q, R, S and T.
WAVES = [
    (-0.17, 0.02, 0.1),
    (-0.03, 0.008, -0.1),
    (0, 0.011, 1),
    (0.03, 0.008, -0.2),
    (0.25, 0.04, 0.3),
]


def breath(t):
    return np.sin(2 * np.pi * 0.25 * t + 2 * np.sin(t / 23))


def make_ecg(seconds=180, fs=100, qrs=breath, t_wave=breath, rsa=0.03, odd=(), widen=1):
    """An ECG and its R times. Breathing scales the QRS and the T wave; `odd` beats are wide."""
    rng = np.random.default_rng(0)
    times = np.arange(0.6, seconds - 0.6, 0.853)
    times += rsa * breath(times)
    near = (np.round(times * fs)[:, None] + np.arange(-0.4 * fs, 0.45 * fs).round()).astype(int)
    lag = near / fs - times[:, None]
    lag[list(odd)] /= 5
    values = rng.normal(0, 0.003, round(seconds * fs))
    for centre, width, height in WAVES:
        gain = 1 + 0.15 * (t_wave if centre > 0.1 else qrs)(times)[:, None]
        stretch = widen if abs(centre) < 0.1 else 1
        np.add.at(
            values, near, gain * height * np.exp(-0.5 * ((lag / stretch - centre) / width) ** 2)
        )
    return Signal(values, fs, "II", "mV"), times


@cache
def plain_beats():
    return find_beats(make_ecg()[0])


def breathing(seconds):
    return Signal(breath(np.arange(seconds * 5) / 5), 5)


def share_matched(times, others, within_s=0.15):
    return np.mean(KDTree(others[:, None]).query(times[:, None])[0] <= within_s)


@pytest.mark.parametrize("fs", [100, 128.5, 256, 1000])
@pytest.mark.parametrize("gain", [1e-6, -1, 1e3])
def test_r_peaks_lie_within_a_millisecond_at_any_rate_unit_and_polarity(fs, gain):
    ecg, times = make_ecg(40, fs)
    beats = find_beats(ecg.with_values(gain * (ecg.values + 5)))
    assert beats.times_s == pytest.approx(times, abs=0.001)
    assert beats.good.all()
    assert beats.polarity == np.sign(gain)
    assert beats.template.times_s[beats.template.values.argmax()] == beats.template_r_s


@pytest.mark.parametrize("lost", [np.nan, 0.7])
def test_a_lost_stretch_has_no_beats_and_no_edr_and_changes_none_elsewhere(lost):
    ecg, times = make_ecg(700)
    ecg.values[20_000:50_000] = lost
    if np.isnan(lost):
        beats = find_beats(ecg)
    else:
        with pytest.warns(DataWarning, match="flat for 300 s"):
            beats = find_beats(ecg)
    assert not np.any((beats.times_s > 200) & (beats.times_s < 500))
    away = [t[(t < 199) | (t > 501)] for t in (beats.times_s, times)]
    assert away[0] == pytest.approx(away[1], abs=0.001)
    edr = derive_edr(beats)
    assert (edr.label, edr.duration_s) == ("EDR", 700)
    assert np.isnan(edr.between(200, 500)[1]).all()
    assert edr.valid_s > 394


@pytest.mark.parametrize("fs", [100, 256])
@pytest.mark.parametrize("kind", ["white", "brown", "hum", "missing"])
def test_a_channel_with_no_heart_in_it_is_refused(kind, fs):
    noise = np.random.default_rng(1).normal(size=300 * fs)
    values = {
        "white": noise,
        "brown": lfilter([1], [1, -0.99], noise),
        "hum": np.sin(2 * np.pi * 60 * np.arange(noise.size) / fs) + 0.01 * noise,
        "missing": noise * np.nan,
    }
    with pytest.raises(InputError, match="at least 20 are needed"):
        find_beats(Signal(values[kind], fs))


@pytest.mark.parametrize("start_s", [20, 100, 133])
def test_beats_survive_hum_and_a_stretch_of_noise_has_no_good_ones(start_s):
    ecg, times = make_ecg(300, 256)
    ecg.values[:] += 0.3 * np.sin(2 * np.pi * 50 * ecg.times_s)
    ecg.values[start_s * 256 :][: 40 * 256] = np.random.default_rng(2).normal(0, 0.5, 40 * 256)
    beats = find_beats(ecg)
    good = beats.times_s[beats.good]
    assert share_matched(good, times, 0.005) == 1
    assert share_matched(times[np.abs(times - start_s - 20) > 21], good) > 0.97


@pytest.mark.parametrize(("seconds", "fs", "need"), [(10, 100, "30 s"), (60, 64, "100 Hz")])
def test_a_short_or_slow_ecg_is_refused_by_name(seconds, fs, need):
    with pytest.raises(InputError, match=f"'II'.*at least {need}"):
        find_beats(make_ecg(seconds, fs)[0])


def test_odd_beats_are_masked_and_the_second_pass_leaves_them_out_of_the_template():
    odd = range(5, 200, 10)
    ecg, times = make_ecg(odd=odd)
    peaks = detect_r_peaks(ecg)
    one, two = (check_beats(peaks, BeatParams(template_passes=n)) for n in (1, 2))
    assert two.times_s[two.good] == pytest.approx(np.delete(times, odd), abs=0.002)
    errors = [np.abs(b.template.values - plain_beats().template.values).max() for b in (one, two)]
    assert errors[1] < errors[0] / 3


def test_a_beat_that_comes_impossibly_soon_is_masked():
    ecg, times = make_ecg()
    r = round(times[50] * 100)
    ecg.values[r + 39 : r + 52] += ecg.values[r - 6 : r + 7]
    beats = find_beats(ecg, BeatParams(min_rr_s=0.48, template_threshold=0))
    assert np.flatnonzero(~beats.good).tolist() == [51, 52]


@pytest.mark.parametrize("method", EDR_METHODS)
def test_every_method_follows_breathing(method):
    assert edr_score(derive_edr(plain_beats(), EdrParams(method=method)), breathing(180)) > 0.9


def test_qrs_area_is_the_integral_above_the_baseline():
    ecg, _ = make_ecg(60, 500, qrs=np.zeros_like)
    lag = np.arange(-0.04, 0.04, 1e-5)
    exact = sum(h * np.exp(-0.5 * ((lag - c) / w) ** 2).sum() * 1e-5 for c, w, h in WAVES)
    edr = derive_edr(find_beats(ecg.with_values(ecg.values + 3)), EdrParams(method="qrs_area"))
    assert np.nanmean(edr.values) == pytest.approx(exact, rel=0.03)


def test_the_template_window_holds_q_and_s_and_widens_with_the_qrs():
    params = EdrParams(window="template", slope_fraction=0.05)
    start, stop = qrs_window(plain_beats(), params)
    wide = qrs_window(find_beats(make_ecg(widen=1.6)[0]), params)
    assert wide[0] < start < -0.03 < 0.03 < stop < wide[1] < 0.1
    assert qrs_window(plain_beats()) == (-0.04, 0.04)


@pytest.mark.parametrize("turn_s", [400, 450, 500])
@pytest.mark.parametrize("left", [0, 0.3])
def test_fusion_keeps_its_sign_and_scale_when_breathing_moves_to_other_features(turn_s, left):
    ecg, _ = make_ecg(
        900,
        qrs=lambda t: breath(t) * np.where(t < turn_s, 1, left),
        t_wave=lambda t: -breath(t) * (t >= turn_s),
        rsa=0,
    )
    edr = derive_edr(find_beats(ecg))
    sizes = np.nanstd(edr.values.reshape(-1, 50), axis=1)
    assert sizes / np.median(sizes) == pytest.approx(1, abs=0.5)
    if left:  # With no feature in common before and after, nothing can tell the sign.
        gains = np.nanmean((edr.values * breathing(900).values).reshape(-1, 300), axis=1)
        assert np.all(gains * gains[0] > 0)


def test_fusion_keeps_apneas_visible():
    def paused(t):
        return breath(t) * (t % 100 < 70)

    ecg, _ = make_ecg(660, qrs=paused, t_wave=paused, rsa=0)
    events = find_amplitude_apneas(derive_edr(find_beats(ecg)), AmplitudeRuleParams(80))
    assert events["onset_s"].to_numpy() == pytest.approx(np.arange(70, 600, 100), abs=5)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("record", "marks"),
    [("excerpts/apnea-ecg/a01", "apnea-ecg/a01.qrs"), ("formats/wfdb/100", "formats/wfdb/100.atr")],
)
def test_real_beats_match_their_annotations(real, record, marks, sign):
    import wfdb

    ecg = wfdb.rdrecord(real(f"{record}.hea").with_suffix(""), channels=[0])
    notes = wfdb.rdann(str(real(marks).with_suffix("")), marks[-3:], sampto=ecg.sig_len)
    truth = notes.sample[np.isin(notes.symbol, ["N", "A", "V"])] / ecg.fs
    found = find_beats(Signal(sign * ecg.p_signal[:, 0], ecg.fs)).times_s
    assert min(share_matched(truth, found), share_matched(found, truth)) >= 0.999
