"""Checksums of the integers and states for fixed signals. `show` needs only numpy, so it runs under qemu."""

import sys
import zlib
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stresswave import StreamClassifier
from stresswave.decision import Decision, Monitor
from stresswave.features import bands, covariance, lempel_ziv, petrosian, wavelet
from stresswave.features.scaling import normalise
from stresswave.model import load_model
from stresswave.stream import MAX_COUNT, Gap, SampleBlock, StreamInfo

MODEL = load_model("five")


def save(path: str, recordings: Sequence[str]) -> None:
    """Simulated EEG at three rates, clean and with hum, an ECG, full-scale input, and any real recordings."""
    from stresswave.recordings import read
    from stresswave.sources.simulated.heart import synthetic_ecg
    from stresswave.sources.simulated.synthetic import synthetic_eeg

    signals = {}
    for sfreq in (200, 250, 512):
        blocks = islice(synthetic_eeg(MODEL.channels, sfreq), 120)
        signals[f"simulated@{sfreq}"] = np.hstack([block.standard_counts() for block in blocks])
        phase = 2 * np.pi * 50.1 * np.arange(120 * sfreq) / sfreq
        hum = SampleBlock.from_uv([2500 * np.sin(phase) + 100 * np.sin(3 * phase)]).counts
        signals[f"hum-and-loss@{sfreq}"] = signals[f"simulated@{sfreq}"] + hum
    ecg = SampleBlock.from_uv([np.concatenate(list(islice(synthetic_ecg(250), 120)))]).counts
    signals["heart@250"] = np.vstack([signals["simulated@250"], ecg])
    signs = np.arange(2500) // np.array([[1], [7], [25], [125], [600]]) % 2 * 2 - 1
    signals["full-scale@250"] = (signs * MAX_COUNT).astype(np.int32)
    for name in recordings:
        recording = read(name, channels=MODEL.channels)
        counts = SampleBlock.from_uv(np.nan_to_num(recording.samples_uv())).counts
        signals[f"{Path(name).stem}@{recording.sfreq}"] = counts
    np.savez(path, allow_pickle=False, **signals)


def integers(samples: NDArray[np.int32]) -> bytes:
    normalised, _ = normalise(samples)
    counts = (samples, petrosian.sign_changes(samples), lempel_ziv.phrase_counts(samples))
    sums = (wavelet.wavelet_sums(normalised), bands.band_sums(normalised), covariance.cross_sums(normalised))
    return b"".join(part.astype("<i8").tobytes() for part in (*counts, *sums))


def decide(name: str, counts: NDArray[np.int32]) -> list[Decision]:
    sfreq = float(name.rpartition("@")[2])
    if name.startswith("heart@"):
        classifier = StreamClassifier(
            [*MODEL.channels, "ECG"], sfreq, model=MODEL, baseline_s=20, heart="ecg"
        )
        return classifier.push(SampleBlock(counts).samples_uv)
    monitor = Monitor(MODEL, StreamInfo(MODEL.channels, sfreq), baseline_s=20)
    events: list[SampleBlock | Gap] = [SampleBlock(counts)]
    if name.startswith("hum-and-loss@"):
        starts = range(0, counts.shape[1], 430)
        events = [each for at in starts for each in (SampleBlock(counts[:, at : at + 427]), Gap(3))]
    return [decision for event in events for decision in monitor.feed(event)]


def show(path: str) -> None:
    for name, counts in np.load(path).items():
        decisions = decide(name, counts)
        numbers = b"".join(integers(each.window.samples) for each in decisions if each.window)
        messages = repr([each.message(device="", run="", seq=0, time="") for each in decisions]).encode()
        states = dict(Counter(each.state for each in decisions))
        print(f"{name:<24}integers {zlib.crc32(numbers):08x}  messages {zlib.crc32(messages):08x}  {states}")


if __name__ == "__main__":
    save(sys.argv[2], sys.argv[3:]) if sys.argv[1] == "save" else show(sys.argv[2])
