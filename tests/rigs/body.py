"""Simulated body signals, for tests of labelling. They show that the code works, and nothing about people."""

from pathlib import Path

import edfio
import numpy as np

from stresswave_host.choices import HEART_RATE, SKIN
from stresswave_host.datasets.manifest import Segment
from stresswave_host.labelling.body import Measurement
from stresswave_host.labelling.features import FEATURES
from stresswave_host.labelling.trials import Trial

SFREQ = 128


def ecg(rate_bpm, sfreq=SFREQ):
    """`rate_bpm` has a value for each sample. An R peak falls where the phase is a half."""
    phase = np.cumsum(rate_bpm) / 60 / sfreq % 1
    return np.exp(-(((phase - 0.5) / 0.02) ** 2)) + 0.25 * np.exp(-(((phase - 0.8) / 0.07) ** 2))


def pulse(rate_bpm, sfreq=SFREQ):
    phase = np.cumsum(rate_bpm) / 60 / sfreq % 1
    return np.exp(-(((phase - 0.3) / 0.13) ** 2)) + 0.3 * np.exp(-(((phase - 0.6) / 0.13) ** 2))


def write_recording(
    path, aroused, *, names=("Fp1", "ECG", "Pulse", "EDA", "Resp"), block_s=20, seed=0, **header
):
    """An EDF file with a block for each of `aroused`, in which the body is or is not."""
    random = np.random.default_rng(seed)
    level = np.repeat(np.array(aroused, float), block_s * SFREQ)
    t = np.arange(len(level)) / SFREQ
    rate_bpm = random.uniform(55, 75) + 25 * level + 2 * np.sin(2 * np.pi * 0.1 * t)
    waves = {
        "Fp1": 20 * (1 - 0.7 * level) * np.sin(2 * np.pi * 10 * t) + random.normal(0, 8, len(t)),
        "ECG": ecg(rate_bpm),
        "Pulse": pulse(rate_bpm) * (1 - 0.4 * level),
        "EDA": random.uniform(2, 9) + 2 * level,
        "Resp": np.sin(2 * np.pi * np.cumsum(0.22 + 0.15 * level) / SFREQ),
    }
    signals = [
        edfio.EdfSignal(
            waves[name] + random.normal(0, 0.01, len(t)),
            SFREQ,
            label=name,
            physical_dimension="uV" if name == "Fp1" else "",
        )
        for name in names
    ]
    edfio.Edf(signals, **header).write(path)
    return path


def trials(n_people, *, n_lines=2, n_each=4, effect=3.0, signals=(SKIN, HEART_RATE), seed=0):
    """Trials of random features. Lines alternate between calm and stress, which adds `effect` to them all."""
    random, made = np.random.default_rng(seed), []
    for person in range(n_people):
        offset, gain = random.normal(0, 20), random.uniform(0.1, 10)
        for line in range(n_lines):
            segment = Segment(Path(f"{person}-{line}.edf"), str(person), ("calm", "stress")[line % 2])
            for k in range(n_each):
                features = {
                    name: offset + gain * random.normal(effect * (line % 2), 1, len(FEATURES[name]))
                    for name in signals
                }
                made.append(Trial(segment, 30.0 * k, 30.0 * (k + 1), Measurement(features)))
    return made
