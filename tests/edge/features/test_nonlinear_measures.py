import antropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import odeint
from scipy.spatial.distance import pdist

from rigs import eeg
from stresswave.errors import InputError
from stresswave.features.papers import approximate_entropy as apen
from stresswave.features.papers import correlation_dimension as d2
from stresswave.features.papers import higuchi as fd
from stresswave.features.papers.bicoherence import bicoherence
from stresswave.features.papers.bispectrum import bispectrum
from stresswave.features.papers.hinich import hinich

MEASURES = [fd.higuchi, apen.approximate_entropy, d2.correlation_dimension]


@pytest.fixture(scope="module")
def real():
    return np.vstack([window.samples for window in eeg.windows(eeg.eegmat("03_2")[:, :4000])])


def test_higuchi_agrees_with_antropy_on_eeg(real):
    expected = [antropy.higuchi_fd(row.astype(float)) for row in real]
    np.testing.assert_allclose(fd.higuchi(real), expected, rtol=1e-8)
    np.testing.assert_allclose(fd.FAMILY.compute(real), expected, atol=5e-7)


@given(st.integers(40, 300), st.integers(2, 16), st.integers(0, 99))
def test_higuchi_agrees_with_antropy_at_any_length(n_times, k_max, seed):
    series = np.random.default_rng(seed).normal(size=n_times).cumsum()
    assert fd.higuchi(series, k_max) == pytest.approx(antropy.higuchi_fd(series, k_max), rel=1e-7)


@pytest.mark.parametrize("order", [2, 3])
def test_approximate_entropy_agrees_with_antropy_on_eeg(real, order):
    expected = [antropy.app_entropy(row.astype(float), order) for row in real]
    np.testing.assert_allclose(apen.approximate_entropy(real, order), expected, rtol=1e-10)


def test_d2_of_the_henon_attractor():
    x, y, series = 0.1, 0.1, []
    for _ in range(2100):
        x, y = 1 - 1.4 * x * x + y, 0.3 * x
        series.append(x)
    assert d2.correlation_dimension(series[100:], 2, 1) == pytest.approx(1.21, abs=0.05)


def test_d2_of_the_lorenz_attractor():
    def flow(point, _):
        x, y, z = point
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    series = odeint(flow, [1, 1, 20], np.arange(3200) * 0.1)[200:, 0]
    assert d2.correlation_dimension(series, 5, 1) == pytest.approx(2.05, abs=0.12)


def test_d2_of_a_sine_is_one_and_of_noise_grows_with_the_embedding():
    assert d2.correlation_dimension(np.sin(0.2347 * np.arange(2000))) == pytest.approx(1, abs=0.15)
    noise = np.random.default_rng(0).random(1000)
    assert [d2.correlation_dimension(noise, m, 1) for m in (1, 2, 3)] == pytest.approx([1, 2, 3], rel=0.08)


def test_d2_agrees_with_counting_pairs(real):
    points = np.lib.stride_tricks.sliding_window_view(real[0].astype(float), 43)[:, ::6]
    first, second = np.triu_indices(len(points), 1)
    distances = pdist(points)[second - first > 6]
    radii = np.geomspace(*np.quantile(distances, [0.002, 0.05]), 12)
    sums = [(distances <= radius).mean() for radius in radii]
    slope = np.polyfit(np.log(radii), np.log(sums), 1)[0]
    assert d2.correlation_dimension(real[0]) == pytest.approx(slope, rel=0.01)


@pytest.mark.parametrize("measure", MEASURES)
def test_gain_offset_and_leading_axes_change_nothing(real, measure):
    found = measure(real[:4].reshape(2, 2, -1) * 1e-6 + 3)
    np.testing.assert_allclose(found.ravel(), [measure(row) for row in real[:4]], rtol=1e-6)


@pytest.mark.parametrize("level", [0, 0.1, 32767])
def test_a_flat_series_has_the_values_of_the_simplest_signal(level):
    assert [measure(np.full(512, level)) for measure in MEASURES] == pytest.approx([1, 0, 0])


@pytest.mark.parametrize("measure", [*MEASURES, bispectrum, bicoherence, hinich])
def test_short_or_missing_samples_are_refused(measure):
    for short in ([], [1.0, 2.0, 3.0], 5.0):
        with pytest.raises(InputError, match="at least"):
            measure(short)
    with pytest.raises(InputError, match="finite"):
        measure(np.append(np.ones(511), np.nan))


@pytest.mark.parametrize("measure", MEASURES[1:])
def test_a_series_too_long_to_pair_is_refused(measure):
    with pytest.raises(InputError, match="at most 6000"):
        measure(np.zeros(100_000))
