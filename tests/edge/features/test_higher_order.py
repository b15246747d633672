import numpy as np
import pytest
from scipy import signal, stats

from rigs import eeg
from stresswave.features.papers import bicoherence, bispectrum
from stresswave.features.papers.bifrequency import DOMAIN, F1, F2, REGIONS
from stresswave.features.papers.hinich import DEGREES_OF_FREEDOM, hinich, interquartile_range
from stresswave.features.recipes import feature_set


def triad(high_hz, low_hz, *, coupled, seconds=30):
    """Simulated: tones at two frequencies and their sum. Unless coupled, each phase wanders on its own."""
    random = np.random.default_rng(1)
    t = np.arange(256 * seconds) / 256
    high, low, own = random.normal(0, 0.15, (3, len(t))).cumsum(axis=1)
    tones = zip((high_hz, low_hz, high_hz + low_hz), (high, low, high + low if coupled else own), strict=True)
    return sum(np.cos(2 * np.pi * hz * t + phase) for hz, phase in tones) + random.normal(0, 0.5, len(t))


def test_the_regions_are_fifteen_that_tile_the_plane_up_to_30_hz():
    parts = [inside for name, inside in REGIONS.items() if name != "all"]
    assert len(parts) == 15
    assert all(inside.any() for inside in parts)
    np.testing.assert_array_equal(np.sum(parts, axis=0), F1 < 30)


@pytest.mark.parametrize("module", [bispectrum, bicoherence], ids=["bispectrum", "bicoherence"])
@pytest.mark.parametrize(("pair", "region"), [((16, 6), "13_20x4_8"), ((25, 10), "20_30x8_13")])
def test_a_coupled_triad_peaks_in_its_region_and_an_uncoupled_one_does_not(module, pair, region):
    estimate = getattr(module, module.FAMILY.name)
    coupled, uncoupled = (triad(*pair, coupled=flag) for flag in (True, False))
    plane = estimate(coupled)
    assert np.abs(np.subtract(np.unravel_index(plane.argmax(), plane.shape), pair)).max() <= 1
    assert estimate(uncoupled)[pair] < plane[pair] / 3

    def by_region(series):
        sums = dict(zip(module.FAMILY.measures, module.FAMILY.compute(series[None] * 100)[0], strict=True))
        return {name: sums[f"{module.FAMILY.name}_squared_{name}"] for name in list(REGIONS)[:15]}

    found = by_region(coupled)
    assert max(found, key=found.get) == region
    assert by_region(uncoupled)[region] < found[region] / 4


def test_the_bispectrum_is_the_transform_of_the_whole_plane_of_moments():
    series = np.random.default_rng(0).exponential(size=512)
    padded, lags = np.pad(series - series.mean(), 127), np.arange(-127, 128)
    shifted = np.array([np.roll(padded, -lag) for lag in lags])
    moments = (shifted * padded) @ shifted.T / 512
    u = np.minimum(
        np.abs([lags[:, None] + 0 * lags, lags + 0 * lags[:, None], lags[:, None] - lags]) / 128, 1
    )
    window = np.where(u <= 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * (1 - u) ** 3).prod(axis=0)
    expected = np.abs(np.fft.fft2(moments * window, (256, 256)))[:61, :31] * DOMAIN
    np.testing.assert_allclose(bispectrum.bispectrum(series), expected, atol=1e-9)


def test_the_bicoherence_agrees_with_one_built_on_scipys_spectrogram():
    series = triad(16, 6, coupled=True, seconds=2)
    taper = signal.windows.hann(115)[1:-1]
    *_, spectra = signal.spectrogram(series, window=taper, noverlap=56, nfft=256, mode="complex")
    assert spectra.shape[1] == 8
    power = np.mean(np.abs(spectra) ** 2, axis=1)
    triples = np.mean(spectra[F1] * spectra[F2] * spectra[F1 + F2].conj(), axis=1)
    expected = np.abs(triples) / np.sqrt(power[F1] * power[F2] * power[F1 + F2])
    np.testing.assert_allclose(bicoherence.bicoherence(series)[F1, F2], expected, rtol=1e-8)


def gaussian_windows(kind):
    random = np.random.default_rng(0)
    if kind == "white":
        return random.normal(size=(1500, 512))
    if kind == "brown":
        return random.normal(size=(1500, 512)).cumsum(axis=1)
    # Random phases make a recording Gaussian and keep its spectrum, alpha peak and filters included.
    spectrum = np.fft.rfft(np.hstack([eeg.eegmat(name) for name in ("00_1", "01_1", "03_1")]))
    surrogate = np.fft.irfft(spectrum * np.exp(2j * np.pi * random.random(spectrum.shape)))
    windows = eeg.windows(surrogate, settings=feature_set("hosseini2010-hos").signal)
    return np.vstack([window.samples for window in windows[1:]])


@pytest.mark.parametrize("kind", ["white", "brown", "with EEG's spectrum"])
def test_hinichs_test_raises_five_percent_false_alarms_on_gaussian_noise(kind):
    tests = hinich(gaussian_windows(kind))
    assert np.mean(tests.false_alarm < 0.05) == pytest.approx(0.05, abs=0.017)
    assert tests.statistic.mean() == pytest.approx(DEGREES_OF_FREEDOM, rel=0.05)
    np.testing.assert_allclose(tests.false_alarm, stats.chi2.sf(tests.statistic, DEGREES_OF_FREEDOM))


def test_hinichs_tests_tell_linear_skewed_noise_from_a_nonlinear_signal():
    skewed = np.random.default_rng(0).exponential(size=(20, 256 * 30))
    linear = hinich(signal.lfilter([1], [1, -0.8], skewed))
    assert (linear.false_alarm < 0.001).all()
    assert np.median(linear.range_ratio) < 1.5

    slow = signal.sosfilt(
        signal.butter(8, 30, fs=256, output="sos"), np.random.default_rng(1).normal(size=skewed.shape)
    )
    squared = hinich(slow + 2 * slow**2 + 0.3 * np.random.default_rng(2).normal(size=skewed.shape))
    assert (squared.false_alarm < 0.001).all()
    assert np.median(squared.range_ratio) > 2.5


def test_the_predicted_range_agrees_with_scipy():
    non_centrality = np.array([1e-9, 0.3, 2, 9, 50, 400, 5000])
    expected = stats.ncx2.ppf(0.75, 2, non_centrality) - stats.ncx2.ppf(0.25, 2, non_centrality)
    np.testing.assert_allclose(interquartile_range(non_centrality), expected, rtol=0.005)
