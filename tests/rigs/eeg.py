"""Real EEG as arrays, and the signal path applied to arrays."""

from functools import cache

import edfio
import numpy as np

from rigs import needs
from stresswave.decision import Monitor
from stresswave.signal import SignalPath
from stresswave.stream import SampleBlock, StreamInfo

FIVE = ("Fp1", "Fp2", "T3", "T4", "Pz")


@cache
def eegmat(name, channels=FIVE):
    """Microvolts at 500 Hz of a file such as `00_1`, without its last two seconds of padding."""
    edf = edfio.read_edf(needs.data(f"eegmat/Subject{name}.edf"))
    samples = np.array([edf.get_signal(f"EEG {channel}").data[:-1000] for channel in channels])
    samples.flags.writeable = False
    return samples


def sitting(subject, rest_s=80, channels=FIVE):
    """Rest, then the minute of arithmetic."""
    return np.hstack([eegmat(f"{subject}_1", channels)[:, : rest_s * 500], eegmat(f"{subject}_2", channels)])


def windows(samples_uv, sfreq=500, channels=None, **options):
    info = StreamInfo(channels or FIVE[: len(samples_uv)], sfreq)
    return SignalPath(info, **options).feed(SampleBlock.from_uv(samples_uv))


def decisions(model, samples_uv, sfreq=500, channels=FIVE, **options):
    return Monitor(model, StreamInfo(channels, sfreq), **options).feed(SampleBlock.from_uv(samples_uv))


def noise(seconds, sfreq=250, n_channels=5, seed=0):
    """Simulated: coloured noise of about EEG's size, for tests that need no real signal."""
    white = np.random.default_rng(seed).normal(size=(n_channels, round(seconds * sfreq)))
    hz = np.fft.rfftfreq(white.shape[1], 1 / sfreq)
    return np.fft.irfft(np.fft.rfft(white) * 3.5 * np.sqrt(sfreq) / (3 + hz), white.shape[1])


def hum(n_times, sfreq, hz, *, harmonics=False, drift_hz=0.0):
    """Simulated mains of size 1. The harmonics are as large as in raw Cyton recordings, and unfiltered."""
    t = np.arange(n_times) / sfreq
    phase = 2 * np.pi * np.cumsum(hz + drift_hz * np.sin(2 * np.pi * t / 20)) / sfreq
    return np.sin(phase) + harmonics * (np.sin(2 * phase + 1) / 4 + np.sin(3 * phase) / 12)


def with_blinks(samples_uv, sfreq, every_s, rows=(0, 1), size_uv=180):
    """Simulated blinks: a fast rise and a slower fall, 0.35 s in all."""
    rise, fall = round(0.1 * sfreq), round(0.25 * sfreq)
    shape = np.concatenate([np.hanning(2 * rise)[:rise], np.hanning(2 * fall)[fall:]]) * size_uv
    blinking = samples_uv.copy()
    for start in np.arange(0.7 * sfreq, samples_uv.shape[1] - len(shape), every_s * sfreq).astype(int):
        blinking[rows, start : start + len(shape)] += shape
    return blinking


def write_edf(path, samples_uv, sfreq, channels=FIVE):
    signals = [
        edfio.EdfSignal(np.array(row), sfreq, label=name, physical_dimension="uV")
        for name, row in zip(channels, samples_uv, strict=True)
    ]
    edfio.Edf(signals).write(path)
    return path
