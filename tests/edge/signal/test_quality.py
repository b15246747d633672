import numpy as np
import pytest

from rigs import eeg, needs
from stresswave.features.bands import band_energies

T = np.arange(1500) / 250
SECOND_WINDOW = (T > 2.5) & (T < 3.5)


def t3_after(change):
    samples = eeg.noise(6)
    samples[2] = change(samples[2])
    window = eeg.windows(samples, 250)[1]
    assert window.quality[:2] + window.quality[3:] == ("good",) * 4
    assert window.usable[2] == (window.quality[2] == "good")
    return window.quality[2]


@pytest.mark.parametrize(
    ("expected", "change"),
    [
        ("good", lambda x: x + 60_000 + 200 * T),
        ("good", lambda x: x + 50 * np.sin(2 * np.pi * 50 * T)),
        ("good", lambda x: np.round(x * 2) / 2),
        ("flat", lambda x: x * 0),
        ("flat", lambda x: x / 100),
        ("flat", lambda x: np.where(SECOND_WINDOW, 3, x)),
        ("railed", lambda x: x * 0 + 187_500),
        ("railed", lambda x: x * 0 - 1000),
        ("railed", lambda x: np.clip(x * 100, -450, 450)),
        ("mains", lambda x: x + 200 * np.sin(2 * np.pi * 49.8 * T)),
        ("mains", lambda x: x + 5000 * np.sin(2 * np.pi * 60.1 * T)),
        ("muscle", lambda x: x + SECOND_WINDOW * np.random.default_rng(0).normal(0, 70, len(T))),
        ("movement", lambda x: x + SECOND_WINDOW * 400 * np.sin(2 * np.pi * (T - 0.5))),
    ],
)
def test_each_fault_is_named_on_its_own_channel(expected, change):
    assert t3_after(change) == expected


@pytest.mark.parametrize(("size_uv", "expected"), [(300, "good"), (3000, "good"), (4500, "mains")])
def test_hum_on_every_channel_passes_for_as_long_as_it_can_be_removed(size_uv, expected):
    window = eeg.windows(eeg.noise(6) + size_uv * np.sin(2 * np.pi * 60 * T), 250)[1]
    assert window.quality == (expected,) * 5


@pytest.mark.parametrize("sign", [1, -1])
def test_a_blink_is_flagged_and_cut_out(sign):
    clean = np.hstack([eeg.eegmat(f"{subject}_1")[:, :30_000] for subject in ("00", "03", "06", "09")])
    pairs = zip(
        eeg.windows(clean), eeg.windows(eeg.with_blinks(clean, 500, 4, size_uv=sign * 180)), strict=True
    )
    before, after = zip(*list(pairs)[::2], strict=True)
    assert (
        np.mean([window.quality[:2] == ("blink", "blink") and all(window.usable) for window in after]) > 0.95
    )
    clean_log, cut_log = (
        np.log([band_energies(w.samples)[0] for w in each]).mean(0) for each in (before, after)
    )
    assert np.abs(cut_log - clean_log)[1:].max() < 0.25


def test_the_blinks_and_clenches_of_a_real_cyton_recording_are_flagged():
    path = needs.data("formats/openbci-gui-v6.txt")
    samples = np.loadtxt(path, skiprows=5, delimiter=",", usecols=range(1, 9)).T
    channels = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
    found = {window.t: window for window in eeg.windows(samples, 250, channels)}
    assert all(found[t].quality[:2] == ("blink", "blink") for t in (6, 8, 16, 18, 80, 82))
    assert all("muscle" in found[t].quality for t in (10, 12, 14, 84, 86))
    assert all(all(found[t].usable) for t in range(28, 78, 2))


def test_the_bad_electrode_of_a_real_muse_recording_is_flagged_alone():
    samples = np.loadtxt(needs.data("formats/muse-lsl-noisy-af8.csv"), skiprows=1, delimiter=",")[:, 1:5].T
    usable = np.array([window.usable for window in eeg.windows(samples, 256, ("TP9", "AF7", "AF8", "TP10"))])
    assert not usable[:, 2].any()
    assert usable[:, [0, 1, 3]].mean() > 0.9
