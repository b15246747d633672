import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rigs import body, needs
from stresswave.recordings import read
from stresswave_host.choices import HEART_RATE, PULSE, RESPIRATION, SKIN
from stresswave_host.labelling import features
from stresswave_host.labelling.beats import Intervals
from stresswave_host.labelling.body import ECG, Body
from stresswave_host.labelling.features import FEATURES
from stresswave_host.labelling.traces import make_trace

SFREQ = body.SFREQ
T = np.arange(30 * SFREQ) / SFREQ
RATE = 70 + 3 * np.sin(2 * np.pi * 0.1 * T)
LIVE = {
    ECG: body.ecg(RATE),
    PULSE: body.pulse(RATE),
    SKIN: 5 + 0.01 * T,
    RESPIRATION: np.sin(2 * np.pi * 0.25 * T),
}


def named(signal, values):
    return dict(zip(FEATURES[signal], values, strict=True))


def measure(signals, end_s=30.0, sfreq=SFREQ, saved=None):
    return Body({name: make_trace(values, sfreq) for name, values in signals.items()}, saved).measure(
        0, end_s
    )


def test_there_are_forty_as_published():
    counts = {name: len(values) for name, values in measure(LIVE).features.items()}
    assert counts == {RESPIRATION: 10, SKIN: 9, PULSE: 15, HEART_RATE: 6}
    assert counts == {name: len(names) for name, names in FEATURES.items()}


def test_moments_are_those_of_scipy():
    x = np.random.default_rng(0).gamma(2, size=500)
    expected = [x.mean(), x.var(), x.std(), stats.kurtosis(x, fisher=False), stats.skew(x)]
    assert features.respiration_features(x, 32)[:5] == pytest.approx(expected)


def test_breathing_power_falls_in_its_band():
    wave = 2 * np.sin(2 * np.pi * 0.25 * T) + np.sin(2 * np.pi * 1.25 * T)
    assert features.respiration_features(wave, SFREQ)[6:] == pytest.approx([2, 0, 0.5, 0], abs=0.01)
    assert measure(LIVE).breaths_per_minute == pytest.approx(15, abs=0.3)


def test_skin_conductance_that_rises_and_then_falls():
    found = named(SKIN, features.skin_features(np.interp(T, [0, 10, 30], [5, 8, 5]), SFREQ))
    shown = [found[name] for name in ("maximum", "slope", "energy", "falling_share")]
    assert shown == pytest.approx([8, 0, 3, 2 / 3], abs=0.01)


def test_pulse_features_follow_each_beat():
    values = np.array([0.0, 4, 2, 2, 1, 9, 4, 2])
    found = features.pulse_features(values, np.arange(8.0), np.array([[0, 4], [4, 8]]))
    assert found[5:].reshape(5, 2).tolist() == [[0.5, 0.25], [6.5, 6.25], [6, 4], [3, 1], [2, 4]]


@pytest.mark.parametrize(("hz", "low_share"), [(0.1, 1), (0.25, 0)])
def test_heart_rate_variability_falls_in_its_band(hz, low_share):
    times_s = np.arange(0, 120, 0.5)
    intervals = Intervals(times_s, 60 / (70 + 4 * np.sin(2 * np.pi * hz * times_s)))
    found = named(HEART_RATE, features.heart_rate_features(intervals, 0, 120))
    assert [found["mean"], found["variance"]] == pytest.approx([70, 8], abs=0.1)
    assert [found["low_power"] / 8, found["low_share"]] == pytest.approx([low_share] * 2, abs=0.03)
    assert 1 < found["higuchi"] < 1.7


@pytest.mark.parametrize("source", [ECG, PULSE])
def test_heart_rate_comes_from_whichever_source_is_alive(source):
    signals = {ECG: np.zeros(len(T)), PULSE: np.zeros(len(T)), source: LIVE[source]}
    assert measure(signals).features[HEART_RATE][0] == pytest.approx(70, abs=0.5)


def test_heart_rate_comes_from_saved_intervals_where_there_is_no_wave():
    saved = np.column_stack([np.arange(1, 40) * 0.75, np.full(39, 0.75)])
    assert measure({}, saved=saved).features[HEART_RATE].tolist() == [80, 0, 0, 0, 0, 1]


@pytest.mark.parametrize(
    "spoil",
    [
        np.zeros_like,
        lambda x: np.full_like(x, 32767),
        lambda x: np.full_like(x, np.nan),
        lambda x: np.full_like(x, np.inf),
        lambda x: np.where(T % 10 < 5, x, 1000.0),
        lambda x: np.where(np.sin(2 * np.pi * 0.3 * T) > 0, 1.0, -1.0),
        lambda x: x[:3],
        lambda x: x[:0],
    ],
    ids=["flat", "railed", "missing", "infinite", "half railed", "rail to rail", "3 samples", "empty"],
)
def test_a_dead_signal_gives_no_features(spoil):
    assert measure({name: spoil(values) for name, values in LIVE.items()}).features == {}


def test_a_short_trial_is_drawn_but_not_measured():
    found = measure(LIVE, end_s=5)
    assert found.features == {}
    assert np.isfinite(found.sketches[ECG]).all()


@pytest.mark.parametrize(
    "noise",
    [np.random.default_rng(0).normal(size=len(T)), np.sin(2 * np.pi * 50.1 * T)],
    ids=["white", "mains"],
)
def test_noise_has_no_heart_rate(noise):
    assert measure({ECG: noise, PULSE: noise}).features == {}


def test_a_real_lead_with_no_heart_on_it_has_no_heart_rate():
    assert Body.of(read(needs.data("eegmat/Subject13_1.edf"))).measure(0, 180).features == {}
    assert HEART_RATE in Body.of(read(needs.data("eegmat/Subject13_2.edf"))).measure(0, 60).features


@given(
    st.integers(0, 2**32),
    st.sampled_from([0.5, 4, 16, 51.2, 500]),
    st.floats(0.01, 40),
    st.sampled_from([1e-200, 1e-6, 1, 1e29]),
    st.sampled_from([np.nan, np.inf, 0.0, 1e300]),
)
def test_features_are_always_finite(seed, sfreq, duration_s, gain, fault):
    random = np.random.default_rng(seed)
    n_times = int(duration_s * sfreq)
    rate = np.full(n_times, random.uniform(40, 160))
    signals = {ECG: body.ecg(rate, sfreq), PULSE: body.pulse(rate, sfreq)}
    signals |= {SKIN: random.normal(size=n_times).cumsum(), RESPIRATION: random.normal(size=n_times)}
    for values in signals.values():
        values *= gain
        start = random.integers(n_times + 1)
        values[start : start + random.integers(n_times // 3 + 1)] = fault
    for values in measure(signals, duration_s, sfreq).features.values():
        assert np.isfinite(values).all()
