"""The integer features against scipy, PyWavelets and AntroPy, on the same conditioned samples."""

import antropy
import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal

from rigs import eeg
from stresswave.errors import InputError
from stresswave.features import Feature, FeaturePlan, covariance, spectrum, wavelet
from stresswave.features.bands import BANDS_HZ, band_energies, energy_ratios
from stresswave.features.families import family
from stresswave.features.lempel_ziv import lempel_ziv, phrase_count, phrase_counts
from stresswave.features.petrosian import petrosian, sign_changes
from stresswave.features.recipes import EVERY_INTEGER_FEATURE
from stresswave.features.scaling import normalise
from stresswave.signal import UV_PER_STEP

WELCH = {"fs": 256, "window": "hamming", "nperseg": 256, "detrend": False}


@pytest.fixture(scope="module")
def real():
    """(n_windows, 5, 512), of three people at rest and at work."""
    names = ("00_1", "01_2", "25_2")
    return np.array(
        [window.samples for name in names for window in eeg.windows(eeg.eegmat(name)[:, :30_000])]
    )


def test_petrosian_equals_antropy(real):
    np.testing.assert_array_equal(sign_changes(real), antropy.num_zerocross(np.diff(real.astype(float))))
    np.testing.assert_allclose(petrosian(real), antropy.petrosian_fd(real.astype(float)), rtol=1e-12)


def test_lempel_ziv_equals_antropy(real):
    rows = real.reshape(-1, 512)
    bits = (rows > np.median(rows, axis=1, keepdims=True)).astype(np.uint32)
    assert phrase_counts(rows).tolist() == [antropy.lziv_complexity(row) for row in bits]
    np.testing.assert_allclose(
        lempel_ziv(rows), [antropy.lziv_complexity(row, normalize=True) for row in bits]
    )


def test_the_phrase_count_of_the_1976_papers_example():
    assert phrase_count(b"0001101001000101") == 6


@given(st.lists(st.integers(0, 1), min_size=2, max_size=200))
def test_the_phrase_count_equals_antropy_on_any_bits(bits):
    assert phrase_count(bytes(bits)) == antropy.lziv_complexity(np.array(bits, np.uint32))


def test_wavelet_statistics_are_within_one_percent_of_pywavelets(real):
    rows = real.reshape(-1, 512)
    a5, d5, d4, d3, *_ = pywt.wavedec(rows * UV_PER_STEP, "db4", level=5)
    expected = [[np.abs(band).mean(1), (band**2).mean(1), band.std(1)] for band in (d3, d4, d5, a5)]
    np.testing.assert_allclose(wavelet.wavelet_statistics(rows), np.transpose(expected, (2, 0, 1)), rtol=0.01)


def test_band_energies_and_ratios_are_within_one_percent_of_scipy(real):
    rows = real.reshape(-1, 512)
    hz, density = signal.welch(rows * UV_PER_STEP, nfft=1024, **WELCH)
    means = np.stack([density[:, (hz >= low) & (hz < high)].mean(1) for low, high in BANDS_HZ.values()], 1)
    np.testing.assert_allclose(band_energies(rows), means * [3.5, 4, 5, 17], rtol=0.01)
    expected = np.abs(np.log10(means / means.sum(1, keepdims=True)))
    np.testing.assert_allclose(energy_ratios(band_energies(rows)), expected, rtol=0.01)


def test_powers_and_links_agree_with_scipy(real):
    for samples in real[::6]:
        uv = samples * UV_PER_STEP
        cross = signal.csd(uv[:, None], uv[None], **WELCH)[1].real
        powers = [cross[..., low:high].sum(-1).diagonal() for low, high in covariance.POWER_BANDS_HZ]
        links = []
        for low, high in covariance.LINK_BANDS_HZ:
            band = cross[..., low:high].sum(-1)
            correlation = band / np.sqrt(np.outer(band.diagonal(), band.diagonal()))
            links.append(linalg.logm(correlation + covariance.RIDGE * np.eye(5))[np.triu_indices(5, 1)])
        expected = np.concatenate([np.log(powers).T.ravel(), np.ravel(links)])
        np.testing.assert_allclose(covariance.FAMILY.compute(samples), expected, atol=0.01)


@given(st.integers(1, 300), st.sampled_from([0, 1, 32767]), st.booleans())
def test_flat_railed_and_square_windows_give_finite_features_that_scale(half_period, size, constant):
    square = np.where(constant | (np.arange(512) // half_period % 2 == 0), size, -size).astype(np.int32)
    samples = np.array([square, square, -square])
    assert np.isfinite(EVERY_INTEGER_FEATURE.plan(["a", "b", "c"])(samples)).all()
    # An overflow anywhere would break the agreement with floating point.
    a5 = pywt.wavedec(square * UV_PER_STEP, "db4", level=5)[0]
    found = wavelet.wavelet_statistics(samples)[0, 3, 0]
    assert found == pytest.approx(np.abs(a5).mean(), rel=0.01, abs=size * UV_PER_STEP / 500)
    total = signal.welch(square * UV_PER_STEP, nfft=1024, **WELCH)[1][2:120].sum() / 4
    assert band_energies(samples)[0].sum() == pytest.approx(
        total, rel=0.01, abs=1e-6 + (size * UV_PER_STEP) ** 2 / 1e6
    )


def test_no_window_can_overflow_a_32_bit_sum():
    assert normalise(np.array([[-32767, 1], [1, 0], [16384, 0]], np.int32))[0][:, 0].tolist() == [
        -32767,
        16384,
        16384,
    ]
    assert 32767 * sum(map(abs, wavelet.LOW_PASS_Q15)) + 2**15 < 2**31
    tapered = (32767 * spectrum.HAMMING_Q15.astype(np.int64) + 2**17) >> 18
    assert tapered.sum() * np.abs(spectrum.COSINE_Q11).max() + 2**7 < 2**31


def test_a_plan_computes_only_what_is_asked_in_the_order_asked(monkeypatch):
    samples = eeg.windows(eeg.noise(2), 250)[0].samples
    everything = EVERY_INTEGER_FEATURE.plan(eeg.FIVE)
    values = dict(zip(everything.features, everything(samples), strict=True))
    wanted = [
        Feature("wavelet", "d4_power", ("Pz",)),
        Feature("covariance", "link_8_13", ("Fp1", "T4")),
        Feature("wavelet", "a5_std", ("Fp2",)),
    ]
    seen, whole = [], wavelet._sums
    monkeypatch.setattr(wavelet, "_sums", lambda rows: seen.append(len(rows)) or whole(rows))
    assert FeaturePlan(wanted, eeg.FIVE)(samples).tolist() == [values[feature] for feature in wanted]
    assert seen == [2]


def test_rer_at_whole_frequencies_agrees_with_scipy():
    samples = eeg.windows(eeg.eegmat("00_1")[:, :2000])[1].samples
    density = signal.welch(samples, **WELCH)[1]
    means = np.array(
        [density[:, low:high].mean(axis=1) for low, high in ((1, 4), (4, 8), (8, 13), (13, 30))]
    ).T
    expected = np.abs(np.log10(means / means.sum(axis=1, keepdims=True)))
    np.testing.assert_allclose(family("rer_1hz").compute(samples), expected, rtol=0.01)


def test_a_measure_can_be_asked_for_as_its_logarithm_even_of_a_flat_channel():
    samples = eeg.windows(eeg.noise(2), 250)[0].samples * np.int32([[1], [1], [1], [1], [0]])
    asked = [("d4_std", "T3"), ("log_d4_std", "T3"), ("log_d4_std", "Pz")]
    plain, logged, flat = FeaturePlan([Feature("wavelet", m, (name,)) for m, name in asked], eeg.FIVE)(
        samples
    )
    assert (logged, flat) == (pytest.approx(np.log(plain)), pytest.approx(np.log(1e-6)))


@pytest.mark.parametrize(
    "feature", [Feature("wavelet", "d9_power", ("Pz",)), Feature("tea", "leaves", ("Pz",))]
)
def test_an_unknown_feature_asks_for_an_upgrade(feature):
    with pytest.raises(InputError, match="Upgrade"):
        FeaturePlan([feature], ["Pz"])
