import numpy as np
import pytest
from scipy import signal, stats

from rigs import eeg
from stresswave.features import Feature, FeaturePlan, families
from stresswave.features.papers.spectral_shape import spectral_shape
from stresswave.features.recipes import FEATURE_SETS, feature_set
from stresswave.signal import SignalPath
from stresswave.signal.conditioning import delay_s
from stresswave.stream import SampleBlock, StreamInfo

_T = np.arange(512)
DEGENERATE = {
    "zero": 0 * _T,
    "at the rail": 0 * _T + 32767,
    "between the rails": np.where(_T // 40 % 2, 32767, -32767),
    "alternating": np.where(_T % 2, 32767, -32767),
    "one spike": 32767 * (_T == 100),
    "one step of noise": np.random.default_rng(0).integers(2, size=512),
    "a ramp": _T,
    "an exact tone": np.rint(1000 * np.sin(2 * np.pi * _T / 8)),
}


@pytest.mark.parametrize(
    ("recipe", "n_each", "n_channels"),
    [
        ("hosseini2015", 14, 5),
        ("sulaiman2011", 10, 2),
        ("hosseini2011", 82, 5),
        ("hosseini2010-elman", 14, 5),
        ("hosseini2010-hos", 67, 5),
    ],
)
def test_the_counts_are_as_published(recipe, n_each, n_channels):
    features = feature_set(recipe)
    plan = features.plan(features.channels)
    samples = eeg.windows(eeg.noise(4, 500, n_channels), settings=features.signal)[-1].samples
    assert len(set(plan.names)) == len(plan(samples)) == n_each * n_channels


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("recipe", FEATURE_SETS)
def test_flat_and_railed_windows_give_finite_features(recipe):
    plan = feature_set(recipe).plan(list(DEGENERATE))
    assert np.isfinite(plan(np.array(list(DEGENERATE.values()), np.int32))).all()


def test_only_the_families_and_channels_in_use_are_computed(monkeypatch):
    asked = []

    def spy(name):
        real = families.family(name)
        return type(real)(
            name, real.measures, lambda rows: asked.append((name, len(rows))) or real.compute(rows)
        )

    samples = eeg.windows(eeg.noise(2, 500))[0].samples
    whole = feature_set("hosseini2011").plan(eeg.FIVE)
    kept = [Feature("higuchi", "higuchi", ("T3",)), Feature("hinich", "hinich_statistic", ("Pz",))]
    monkeypatch.setattr("stresswave.features.plan.family", spy)
    found = FeaturePlan(kept, eeg.FIVE)(samples)
    assert asked == [("higuchi", 1), ("hinich", 1)]
    np.testing.assert_allclose(
        found, whole(samples)[[whole.features.index(each) for each in kept]], rtol=1e-6
    )


def test_entropy_and_centroids_agree_with_scipy():
    window = eeg.windows(eeg.eegmat("00_1")[:, :3000])[-1]
    hz, power = signal.welch(window.samples_uv, 256, "hamming", 256, 128, 1024, detrend=False)
    bands = [(hz >= low) & (hz < high) for low, high in ((0.5, 4), (4, 8), (8, 13), (13, 30), (0.5, 30))]
    centroids = [power[:, band] @ hz[band] / power[:, band].sum(axis=1) for band in bands]
    expected = np.column_stack([stats.entropy(power[:, bands[-1]], base=2, axis=1), *centroids])
    np.testing.assert_allclose(spectral_shape(window.samples), expected, rtol=1e-3)


def test_the_higher_order_recipes_delay_every_frequency_alike_in_a_stream():
    def tones(t):
        return sum(10 * np.sin(2 * np.pi * hz * t + hz) for hz in (2, 5, 11, 24, 41))

    settings = feature_set("hosseini2010-hos").signal
    assert delay_s(settings) == pytest.approx(1.62, abs=0.005)
    path = SignalPath(StreamInfo(("Fp1",), 250), settings)
    blocks = np.array_split(tones(np.arange(2500) / 250)[None], 97, axis=1)
    window = [window for block in blocks for window in path.feed(SampleBlock.from_uv(block))][-1]
    expected = tones(window.t - 2 + np.arange(512) / 256 - delay_s(settings))
    np.testing.assert_allclose(window.samples_uv[0], expected, atol=0.6)
