"""Standalone mode against the edge: the same integers, the same words and the same states."""

import os

import numpy as np
import pytest

from rigs import eeg, needs
from rigs.firmware import chip_counts, edge_decisions, shipped, sitting
from rigs.firmware_replay import assert_same_decisions, blocks, replay, untrained
from rigs.manifests import simulated_uv
from stresswave.features import bands, covariance, lempel_ziv, petrosian, wavelet
from stresswave.features.recipes import EVERY_INTEGER_FEATURE
from stresswave.features.scaling import normalise
from stresswave.model import views
from stresswave.recordings import read
from stresswave.signal import SignalSettings, quality
from stresswave.stream import UV_PER_COUNT, Gap, SampleBlock

TOP = 2**23 - 1


def every_family(channels=eeg.FIVE, signal=None):
    features = EVERY_INTEGER_FEATURE.plan(channels).features
    return untrained(features[:: 1 + len(features) // 192], channels, signal or SignalSettings())


def assert_same_integers(tmp_path, events, model):
    """Returns the quality words that came up."""
    found, decisions = (
        replay(tmp_path, events, model, baseline_s=0, integers=True),
        edge_decisions(events, model, 0),
    )
    assert_same_decisions(found, decisions)
    compared = [
        (each, decision.window.samples)
        for each, decision in zip(found, decisions, strict=True)
        if "samples" in each
    ]
    assert len(compared) == sum(quality.LOST not in decision.quality.values() for decision in decisions) > 0
    for each, samples in compared:
        assert np.array_equal(
            np.frombuffer(bytes.fromhex(each["samples"]), "<u2").astype(int) - 2**15, samples.ravel()
        )
        normalised, _ = normalise(samples)
        assert each["cross_sums"] == covariance.cross_sums(normalised).tolist()
        assert each["band_sums"] == bands.band_sums(normalised).tolist()
        assert each["wavelet_sums"] == wavelet.wavelet_sums(normalised).tolist()
        assert each["sign_changes"] == petrosian.sign_changes(samples).tolist()
        assert each["phrase_counts"] == lempel_ziv.phrase_counts(samples).tolist()
        np.testing.assert_allclose(each["features"], model.heads[0].plan(samples), rtol=1e-5, atol=2e-4)
    return {word for decision in decisions for word in decision.quality.values()}


def test_integers_on_eegmat(tmp_path):
    assert_same_integers(tmp_path, blocks(sitting("01")[:, -10_000:]), every_family())


def test_integers_on_a_cyton_recording_with_blinks_and_clenches(tmp_path):
    recording = read(needs.data("formats/openbci-gui-v6.txt"))
    counts = np.rint(recording.samples_uv()[:5, :15_000] / UV_PER_COUNT)
    assert assert_same_integers(tmp_path, blocks(counts), every_family()) >= {"good", "blink", "muscle"}


@pytest.mark.parametrize(
    "signal", [SignalSettings(20.0), SignalSettings(30.0, max_uv=100.0), SignalSettings(35.0)]
)
def test_integers_in_other_bands_and_on_one_channel(tmp_path, signal):
    assert_same_integers(tmp_path, blocks(sitting("01")[:1, :2500]), every_family(("Fp1",), signal))


def test_integers_on_extreme_input(tmp_path):
    random, n = np.random.default_rng(0), np.arange(1500)

    def square(hz, size=TOP):
        return np.where(np.sin(2 * np.pi * hz * (n + 0.5) / 250) > 0, size, -size - 1)

    def tone(hz, uv):
        return uv / UV_PER_COUNT * np.sin(2 * np.pi * hz * n / 250)

    def rest():
        return eeg.noise(6, n_channels=1, seed=random.integers(99))[0] / UV_PER_COUNT

    # Saturated changes for as long as the high-pass remembers, then the same the other way.
    sawtooth = np.abs((n * 65535) % (4 * TOP) - 2 * TOP) - TOP
    stretches = [
        [square(125), square(0.5), square(10), sawtooth, random.integers(-TOP - 1, TOP + 1, len(n))],
        [np.full(len(n), TOP), np.full(len(n), -TOP - 1), 0 * n, n % 2, random.integers(-2, 3, len(n))],
        [np.cumsum(square(hz, 65535)) % TOP for hz in (1, 10, 20, 40, 43)],
        [
            rest() + tone(50, 700),
            rest() + tone(60, 100),
            rest(),
            np.clip(tone(7, 900), -35_000, 35_000),
            rest(),
        ],
        [
            rest() + tone(1, 150),
            rest() + tone(3, 400),
            rest() + tone(35, 80),
            tone(10, 2900),
            rest() + tone(2, 250),
        ],
        [rest()] * 5,
    ]
    words = assert_same_integers(tmp_path, blocks(np.rint(np.hstack(stretches))), every_family())
    assert words == {"good", "blink", "muscle", "movement", "mains", "flat", "railed"}


@pytest.mark.parametrize("mains_hz", [49.8, 60.2])
def test_integers_under_hum_with_lost_samples_and_restarts(tmp_path, mains_hz):
    counts = sitting("04")[:, :6000]
    sizes_uv = np.array([[3000], [420], [30], [7000], [300]])
    counts = counts + np.rint(sizes_uv * eeg.hum(6000, 250, mains_hz, harmonics=True) / UV_PER_COUNT)
    counts[4] += TOP - counts[4].max() + 2000  # A fill that carries this hum on would pass the rail.
    counts, events, at = np.minimum(counts, TOP).astype(np.int32), [], 0
    for n_kept, n_lost in [(40, 2), (700, 3), (50, 12), (600, 80), (1100, 1), (407, 8), (190, 25), (2700, 0)]:
        events += [SampleBlock(counts[:, at : at + n_kept]), Gap(n_lost)]
        at += n_kept + n_lost
    assert assert_same_integers(tmp_path, events, every_family()) >= {"good", "mains"}


@pytest.mark.parametrize("name", ["cy3_day1", "cy1_day2"])
def test_integers_on_raw_recordings_with_hum_and_sway(tmp_path, name):
    counts = np.rint(read(needs.data(f"cyton-rest/{name}.bdf")).samples_uv()[:, :15_000] / UV_PER_COUNT)
    assert "blink" in assert_same_integers(tmp_path, blocks(counts), every_family(("Fp1", "Fp2")))


def test_integers_across_gaps_and_loose_electrodes(tmp_path):
    counts, events, at = sitting("04"), [Gap(700)], 0
    # Bridged, at the limit, past it, across a window's end, too many in one window, and whole windows long.
    for n_kept, n_lost in [
        (900, 1),
        (700, 12),
        (300, 13),
        (1370, 8),
        *[(40, 12)] * 6,
        (1100, 1700),
        (1584, 500),
    ]:
        events += [SampleBlock(counts[:, at : at + n_kept]), Gap(n_lost)]
        at += n_kept + n_lost
    for n_kept, lead_off in [(999, 0), (1, 0b00100), (1000, 0), (1, 0b10001), (1200, 0)]:
        events.append(SampleBlock(counts[:, at : at + n_kept], lead_off=lead_off))
        at += n_kept
    assert assert_same_integers(tmp_path, events, every_family()) >= {"lost", "lead_off", "good"}


@pytest.mark.parametrize("baseline_s", [0, 1, 21])
def test_states_with_blinks_a_spoilt_baseline_and_a_break(tmp_path, baseline_s):
    counts = chip_counts(eeg.with_blinks(eeg.sitting("03", 40), 500, every_s=4.7))
    events = [
        SampleBlock(counts[:, :1000]),
        SampleBlock(counts[:, 1000:3500], lead_off=2),
        SampleBlock(counts[:, 3500:14_000]),
        Gap(3000),
        SampleBlock(counts[:, 14_000:19_000]),
    ]
    decisions = edge_decisions(events, baseline_s=baseline_s)
    assert_same_decisions(replay(tmp_path, events, baseline_s=baseline_s), decisions)
    assert {"poor_signal", "no_signal"} < {decision.state for decision in decisions}


@pytest.mark.parametrize(("gain", "hum_uv", "fits"), [(1, 0, True), (2.3, 0, False), (1, 30, False)])
def test_the_baseline_is_checked_after_a_long_gap(tmp_path, gain, hum_uv, fits):
    before, after = np.split(simulated_uv(32, 0.0), [4000], axis=1)
    after[3] = gain * after[3] + hum_uv * eeg.hum(4000, 250, 50)
    events = [SampleBlock.from_uv(before), Gap(20_000), SampleBlock.from_uv(after)]
    decisions = edge_decisions(events, baseline_s=12)
    assert_same_decisions(replay(tmp_path, events, baseline_s=12), decisions)
    assert [decision.state for decision in decisions[-8:-4]] == ["uncertain"] * 4
    assert (decisions[-4].state != "calibrating") == fits


def test_a_baseline_that_a_long_gap_interrupts_starts_again(tmp_path):
    before, after = np.split(simulated_uv(24, 0.0), [2000], axis=1)
    events = [SampleBlock.from_uv(before), Gap(20_000), SampleBlock.from_uv(after)]
    decisions = edge_decisions(events, baseline_s=12)
    assert_same_decisions(replay(tmp_path, events, baseline_s=12), decisions)
    assert [decision.state == "calibrating" for decision in decisions[-8:]] == [True] * 6 + [False] * 2


def test_states_when_the_change_is_not_towards_stress(tmp_path):
    samples = simulated_uv(70, lambda t: 0.2 if t < 20 else float(t >= 36))
    samples[3, 56 * 250 :] *= 3
    events = [SampleBlock.from_uv(samples)]
    decisions = edge_decisions(events, baseline_s=20)
    assert_same_decisions(replay(tmp_path, events, baseline_s=20), decisions)
    assert decisions[26].state == "stress"
    assert "not towards stress" in decisions[-1].detail


def test_the_baseline_is_taken_again_after_ten_minutes_away(tmp_path):
    rest = SampleBlock(sitting("00")[:, :4000])
    events = [
        rest,
        Gap(60_000),
        SampleBlock(rest.counts[:, :1]),
        Gap(60_000),
        SampleBlock(rest.counts[:, :1]),
        Gap(40_000),
        rest,
    ]
    model = untrained(shipped().heads[0].plan.features, eeg.FIVE, shipped().signal, views.SHIFTED)
    found = replay(tmp_path, events, model, baseline_s=10)
    assert_same_decisions(found, edge_decisions(events, model, 10))
    assert found[-5]["state"] == "calibrating"


def test_single_precision_changes_under_one_percent_of_decisions(tmp_path):
    changed, differences = [], []
    for path in sorted(needs.data("eegmat").glob("*_1.edf"))[: int(os.environ.get("N_PEOPLE", "3"))]:
        events = blocks(sitting(path.stem[-4:-2], 60))
        found = replay(tmp_path, events, baseline_s=20, single_precision=True)
        for each, decision in zip(found, edge_decisions(events, baseline_s=20), strict=True):
            if decision.p_stress is not None:
                changed.append(each["state"] != decision.state)
                differences.append(abs(each["p_stress"] - decision.p_stress))
                assert each["p_stress"] == np.float32(each["p_stress"]).item()
    print(
        f"{sum(changed)} of {len(changed)} decisions changed; p_stress moved by up to {max(differences):.1e}"
    )
    print(f"{found[-1]['n_floats'] / len(found):.0f} floating-point results a window")
    assert len(changed) > 120
    assert np.mean(changed) < 0.01
    assert max(differences) < 1e-3
