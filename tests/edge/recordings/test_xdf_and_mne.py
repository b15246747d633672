import importlib.util
import struct

import mne
import numpy as np
import pytest
import scipy.io

from rigs.eeg import noise
from rigs.recordings import xdf_chunk, xdf_stream
from stresswave import InputError, read
from stresswave.recordings.formats import xdf_chunks

UV = noise(20, 250, 3).astype(np.float32)
TIMES = 1000 + np.arange(5000) / 250


@pytest.fixture
def xdf(tmp_path, monkeypatch):
    monkeypatch.setattr(xdf_chunks, "BATCH_BYTES", 10_000)

    def open_streams(*streams, n_cut=0, **options):
        data = b"XDF:" + b"".join(streams)
        (tmp_path / "a.xdf").write_bytes(data[: len(data) - n_cut])
        return read(tmp_path / "a.xdf", **options)

    return open_streams


def test_xdf_gaps_and_markers_from_another_clock(xdf):
    stamps = [None] * 5000
    stamps[0], stamps[3200] = 1000, 1000 + 3200 / 250 + 30
    recording = xdf(
        xdf_stream(1, "Markers", 0, [], [55.0, 95.0], [["rest"], ["maths"]], offset_s=950),
        xdf_stream(2, "EEG", 250, ["Fp1", "Fp2", "ECG"], stamps, UV.T / 1000, unit="millivolts"),
    )
    assert [(gap.onset_s, gap.duration_s) for gap in recording.gaps] == [(12.8, 30)]
    assert [(round(note.onset_s, 3), note.text) for note in recording.annotations] == [
        (5, "rest"),
        (45, "maths"),
    ]
    np.testing.assert_allclose(recording.samples_uv()[:, -1800:], UV[:2, -1800:], atol=1e-3)


def test_xdf_markers_follow_the_samples_when_the_amplifiers_clock_drifts(xdf):
    slow = 1000 + np.arange(5000) / 249
    markers = xdf_stream(2, "Markers", 0, [], [slow[4500]], [["here"]])
    recording = xdf(xdf_stream(1, "EEG", 250, ["Cz"], slow, UV[:1].T), markers)
    assert (recording.gaps, round(recording.annotations[0].onset_s * 250)) == ((), 4500)


def test_xdf_inputs_with_no_labels_are_named_by_the_user(xdf):
    streams = (
        xdf_stream(1, "Accelerometer", 250, [], TIMES, UV.T * 2),
        xdf_stream(2, "EEG", 250, [], TIMES, UV.T),
    )
    assert xdf(*streams).channels == ("Ch1", "Ch2", "Ch3")
    np.testing.assert_array_equal(xdf(*streams, channels="Fp1,Fp2").samples_uv(), UV[:2])


def test_an_xdf_that_is_cut_off_is_read_up_to_there(xdf):
    recording = xdf(xdf_stream(1, "EEG", 250, ["Cz"], TIMES, UV[:1].T), n_cut=100)
    assert (recording.n_samples, recording.notes[0][:19]) == (4500, "The file is cut off")


@pytest.fixture
def raw():
    info = mne.create_info(["Fp1", "ECG", "Fp2", "STI 014"], 250, ["eeg", "eeg", "eog", "stim"])
    made = mne.io.RawArray(np.vstack([UV, UV[:1]]) * 1e-6, info, first_samp=500, verbose="error")
    return made.set_annotations(mne.Annotations([3, 10], [2, 1], ["stress", "BAD_ACQ_SKIP"]))


def test_an_mne_raw_and_its_fif_file(raw, tmp_path):
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    for recording in (read(raw), read((tmp_path / "a_raw.fif").rename(tmp_path / "no-extension"))):
        assert (recording.channels, recording.signals[0].kind) == (("Fp1",), "ecg")
        assert [(note.onset_s, note.text) for note in recording.annotations] == [(3, "stress")]
        assert [(gap.onset_s, gap.duration_s) for gap in recording.gaps] == [(10, 1)]
        np.testing.assert_allclose(recording.samples_uv()[0, :2500], UV[0, :2500], atol=1e-4)


@pytest.fixture
def brainvision(tmp_path):
    UV[:2].T.tofile(tmp_path / "a.eeg")
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\nMk1=Comment,calm,251,1,0\n"
    )
    (tmp_path / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "MarkerFile=a.vmrk\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\nSamplingInterval=4000\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=Fp1,,1,uV\nCh2=T7,,1,uV\n"
    )
    return tmp_path / "a.vhdr"


@pytest.mark.parametrize("suffix", [".vhdr", ".eeg", ".vmrk"])
def test_brainvision_from_any_of_its_three_files(brainvision, suffix):
    recording = read(brainvision.with_suffix(suffix))
    assert (recording.format, recording.channels, recording.annotations[0].onset_s) == (
        "BrainVision",
        ("Fp1", "T7"),
        1,
    )
    np.testing.assert_allclose(recording.samples_uv(), UV[:2], atol=1e-4)


def test_brainvision_without_its_samples_or_without_mne(brainvision, monkeypatch):
    brainvision.with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"a\.eeg"):
        read(brainvision)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install .*\[mne\]"):
        read(brainvision)


def test_eeglab(tmp_path):
    labels = np.array([("Fp1",), ("Fp2",), ("Pz",)], [("labels", "U8")])
    fields = {"nbchan": 3, "pnts": 5000, "trials": 1, "srate": 250.0, "xmin": 0.0, "event": []}
    scipy.io.savemat(tmp_path / "a.set", {"EEG": {**fields, "data": UV, "chanlocs": labels}}, appendmat=False)
    recording = read(tmp_path / "a.set")
    assert (recording.format, recording.channels) == ("EEGLAB", ("Fp1", "Fp2", "Pz"))
    np.testing.assert_allclose(recording.samples_uv(), UV, atol=1e-4)


def test_an_array_with_holes():
    volts = UV * 1e-6
    volts[1, 250:500] = np.nan
    recording = read(volts, sfreq=250, channels=["fp1", "FP2", "ECG"], unit="V")
    assert (recording.channels, [(gap.onset_s, gap.n_samples) for gap in recording.gaps]) == (
        ("Fp1", "Fp2"),
        [(1, 250)],
    )
    np.testing.assert_allclose(recording.samples_uv()[:, 500:], UV[:2, 500:], atol=1e-4)


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (UV.T, {"sfreq": 250}, r"\(n_channels, n_times\), got \(5000, 3\)"),
        (UV, {}, "sfreq"),
        (UV, {"sfreq": 250, "channels": "Fp1"}, "1 names.*3 rows"),
        (UV, {"sfreq": 250, "unit": "furlong"}, "V, mV, uV, nV"),
        (None, {}, "got NoneType"),
    ],
)
def test_a_wrong_array_is_explained(source, options, words):
    with pytest.raises(InputError, match=words):
        read(source, **options)


def test_a_stream_of_another_type_is_eeg_only_if_none_is_known_to_be(xdf):
    other = xdf_stream(1, "Data", 250, [], TIMES, UV.T)
    assert "confirm that with --stream 1" in xdf(other).warnings[0]
    both = (other, xdf_stream(2, "EEG", 250, [], TIMES, 2 * UV[:1].T))
    assert (xdf(*both).channels, xdf(*both).warnings) == (("Ch1",), ())
    picked = xdf(*both, stream="s1", channels="Fp1,Fp2")
    assert picked.warnings == ()
    np.testing.assert_array_equal(picked.samples_uv(), UV[:2])


def test_a_file_with_samples_but_no_eeg_lists_its_streams_and_one_can_be_forced(xdf):
    stream = xdf_stream(3, "Accelerometer", 250, [], TIMES, UV.T)
    with pytest.raises(InputError, match=r"3: s3 \(type Accelerometer.*samples 5,000.*add --stream 3"):
        xdf(stream)
    assert xdf(stream, stream=3).n_samples == 5000


def test_a_gap_in_which_the_senders_clock_restarted_is_measured_by_the_offsets(xdf):
    stamps = TIMES + (np.arange(5000) >= 3000) * (65 - 1050)
    offsets = [xdf_chunk(4, struct.pack("<Idd", 1, 30, 1050))] * 2
    markers = xdf_stream(2, "Markers", 0, [], [1080.0], [["after"]])
    recording = xdf(xdf_stream(1, "EEG", 250, ["Cz"], stamps, UV[:1].T), *offsets, markers)
    assert [(gap.onset_s, gap.duration_s) for gap in recording.gaps] == [(12, 65)]
    assert recording.annotations[0].onset_s == pytest.approx(80)


def test_the_stub_of_a_failed_connection_does_not_hide_the_recording(tmp_path):
    uv = np.random.default_rng(0).normal(0, 20, (2000, 1))
    streams = (
        xdf_stream(at, "EEG", 250, ["Fp1"], np.arange(n) / 250, uv[:n]) for at, n in [(1, 12), (2, 2000)]
    )
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + b"".join(streams))
    assert read(tmp_path / "a.xdf").n_samples == 2000
