"""CPU for one window, samples to decision, against the usual libraries: python benchmarks/window.py.

The signal is simulated, and the peers' classifiers are fitted to random labels: only their cost matters.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import time
import warnings
from collections.abc import Callable
from functools import partial

import antropy
import numpy as np
import pywt
from numpy.typing import NDArray
from scipy import linalg, signal
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from stresswave.decision import Monitor
from stresswave.features import covariance
from stresswave.features.bands import BANDS_HZ
from stresswave.model import load_model
from stresswave.sources.simulated.synthetic import synthetic_eeg
from stresswave.stream import SampleBlock, StreamInfo

Floats = NDArray[np.float64]
SFREQ, N_WINDOWS, N_ROUNDS = 250, 40, 11
MODEL = load_model("five")
WELCH = {"fs": 256, "window": "hamming", "nperseg": 256, "detrend": False}


def logarithm_by_eigenvalues(matrix: Floats) -> Floats:
    values, vectors = linalg.eigh(matrix)
    logarithm: Floats = vectors * np.log(values) @ vectors.T
    return logarithm


def default_features(window: Floats, logarithm: Callable[[Floats], Floats] = linalg.logm) -> Floats:
    cross = signal.csd(window[:, None], window[None], **WELCH)[1].real
    powers = [cross[..., low:high].sum(-1).diagonal() for low, high in covariance.POWER_BANDS_HZ]
    links = []
    for low, high in covariance.LINK_BANDS_HZ:
        band = cross[..., low:high].sum(-1)
        correlation = band / np.sqrt(np.outer(band.diagonal(), band.diagonal()))
        ridge = covariance.RIDGE * np.eye(len(window))
        links.append(logarithm(correlation + ridge)[np.triu_indices(len(window), 1)])
    spectral = [np.log(powers).ravel(), np.ravel(links), energy_ratios(window)]
    features = np.concatenate([*spectral, antropy.petrosian_fd(window), np.log(wavelet_statistics(window))])
    return np.concatenate([features, features**2])


def wavelet_statistics(window: Floats) -> Floats:
    bands = pywt.wavedec(window, "db4", level=5)[:4]
    return np.ravel([(np.abs(band).mean(1), (band**2).mean(1), band.std(1)) for band in bands])


def energy_ratios(window: Floats) -> Floats:
    hz, density = signal.welch(window, nfft=1024, **WELCH)
    means = np.array([density[:, (hz >= low) & (hz < high)].mean(1) for low, high in BANDS_HZ.values()])
    return np.ravel(np.abs(np.log10(means / means.sum(0))))


def published_features(window: Floats) -> Floats:
    """The 2015 paper's features, and RER."""
    complexity = [antropy.lziv_complexity(row > np.median(row), normalize=True) for row in window]
    return np.concatenate(
        [wavelet_statistics(window), antropy.petrosian_fd(window), complexity, energy_ratios(window)]
    )


def usual_way(features: Callable[[Floats], Floats], classifier: object) -> Callable[[SampleBlock], object]:
    """A streaming band-pass and notch, a polyphase resampler, the features, and a scikit-learn pipeline."""
    notch = signal.tf2sos(*signal.iirnotch(50, 30, SFREQ))
    sections = np.vstack([signal.butter(4, (0.5, 40), "bandpass", fs=SFREQ, output="sos"), notch])
    state = np.zeros((len(sections), len(MODEL.channels), 2))
    taps = signal.firwin(2561, 1 / 128, window=("kaiser", 5.0))
    random = np.random.default_rng(0)
    inputs = np.array([features(random.normal(size=(len(MODEL.channels), 512))) for _ in range(200)])
    pipeline = make_pipeline(StandardScaler(), classifier).fit(inputs, random.integers(0, 2, len(inputs)))

    def decide(block: SampleBlock) -> object:
        nonlocal state
        filtered, state = signal.sosfilt(sections, block.samples_uv, zi=state)
        window = signal.resample_poly(filtered, 128, 125, axis=1, window=taps)
        return pipeline.decision_function(features(window)[None])

    return decide


def two_second_blocks() -> list[SampleBlock]:
    rest = synthetic_eeg(MODEL.channels, SFREQ, level=lambda _: 0.0)
    pieces: list[Floats] = []
    while sum(piece.shape[1] for piece in pieces) < 2 * SFREQ * N_WINDOWS:
        pieces.append(next(rest).samples_uv)
    samples = np.hstack(pieces)[:, : 2 * SFREQ * N_WINDOWS]
    return [SampleBlock.from_uv(part) for part in np.split(samples, N_WINDOWS, axis=1)]


def main() -> None:
    warnings.filterwarnings("ignore", "logm result may be inaccurate")
    blocks = two_second_blocks()
    monitor = Monitor(MODEL, StreamInfo(MODEL.channels, SFREQ))
    ways = {
        "Stresswave, with its quality checks": monitor.feed,
        "the same features with scipy's logm": usual_way(default_features, LogisticRegression()),
        "the same features with scipy's eigh": usual_way(
            partial(default_features, logarithm=logarithm_by_eigenvalues), LogisticRegression()
        ),
        "the 2015 features and RER, with an SVM": usual_way(published_features, SVC()),
    }
    seconds: dict[str, list[float]] = {name: [] for name in ways}
    for _ in range(N_ROUNDS):
        for name, decide in ways.items():
            start = time.process_time()
            for block in blocks:
                decide(block)
            seconds[name].append((time.process_time() - start) / N_WINDOWS)
    # The first round holds the baseline and the peers' compiling, and the median leaves it out.
    medians = {name: float(np.median(each)) for name, each in seconds.items()}
    ours = next(iter(medians.values()))
    for name, median in medians.items():
        print(f"{name:<44}{1000 * median:6.3f} ms a window{median / ours:7.1f} ×")


if __name__ == "__main__":
    main()
