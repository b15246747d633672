"""Files from other people's devices, read as their sources describe them."""

import shutil

import edfio
import numpy as np
import pytest
import pyxdf

from rigs import needs
from stresswave import InputError, read

CYTON = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
MUSE = ("TP9", "AF7", "AF8", "TP10")


def real(name, **options):
    return read(needs.data(f"formats/{name}"), **options)


@pytest.mark.parametrize(
    ("name", "format_name", "channels", "sfreq", "n_samples", "n_gaps"),
    [
        ("openbci-gui-v4.txt", "OpenBCI GUI", CYTON, 250, 22_490, 0),
        ("openbci-gui-v6.txt", "OpenBCI GUI", CYTON, 250, 22_490, 0),
        ("openbci-gui-2017.txt", "OpenBCI GUI", CYTON, 250, 11_422, 1),
        ("brainflow-ganglion.csv", "BrainFlow CSV (Ganglion)", ("Ch1", "Ch2", "Ch3", "Ch4"), 200, 2790, 0),
        ("muse-lsl.csv", "muse-lsl CSV", MUSE, 256, 2400, 0),
        ("muse-lsl-gaps.csv", "muse-lsl CSV", MUSE, 256, 10_572, 9),
        ("muse-lsl-noisy-af8.csv", "muse-lsl CSV", MUSE, 256, 15_192, 0),
        ("mind-monitor.zip", "Mind Monitor CSV", MUSE, 256, 3804, 0),
        ("edfplus-subsecond.edf", "EDF+C", ("Fp1",), 128, 698 * 128, 0),
        ("muse-athena.xdf", "XDF", MUSE, 256, 9102, 0),
        ("biograph-skin-conductance.txt", "BioGraph text", (), 32, 3970, 0),
    ],
)
def test_a_file_is_recognised_whatever_its_name(
    tmp_path, name, format_name, channels, sfreq, n_samples, n_gaps
):
    recording = read(shutil.copy(needs.data(f"formats/{name}"), tmp_path / "recording.fif"))
    assert (recording.format, recording.channels, recording.sfreq) == (format_name, channels, sfreq)
    assert (recording.n_samples, len(recording.gaps)) == (n_samples, n_gaps)
    if channels:
        assert sum(piece.shape[1] for _, piece in recording.pieces()) == n_samples


def test_two_versions_of_the_gui_give_the_same_samples():
    old = real("openbci-gui-v4.txt").samples_uv()
    np.testing.assert_array_equal(old, real("openbci-gui-v6.txt").samples_uv())
    path = needs.data("formats/openbci-gui-v4.txt")
    np.testing.assert_array_equal(old.T, np.loadtxt(path, delimiter=",", comments="%", usecols=range(1, 9)))


def test_gaps_have_the_length_that_the_stamps_show():
    stamps = np.loadtxt(needs.data("formats/muse-lsl-gaps.csv"), delimiter=",", skiprows=1, usecols=0)
    waits = np.diff(stamps)[np.diff(stamps) > 1] - 1 / 256
    assert [gap.duration_s for gap in real("muse-lsl-gaps.csv").gaps] == pytest.approx(waits, abs=1 / 256)


def test_a_pause_is_a_gap_but_the_bursts_of_a_serial_port_are_not():
    (gap,) = real("openbci-gui-2017.txt").gaps
    assert gap.onset_s == 601 / 250
    assert gap.duration_s == pytest.approx(25.3, abs=0.5)


def test_half_a_day_between_records_stays_a_gap():
    recording = real("edfplus-gap.edf")
    assert (recording.n_samples / recording.sfreq, len(recording.channels)) == (12, 136)
    assert [(gap.onset_s, gap.duration_s) for gap in recording.gaps] == [(6, 12 * 3600 - 6)]
    with pytest.raises(InputError, match="pieces"):
        recording.samples_uv()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("openbci-gui-empty.txt", "a header but no samples"),
        ("mind-monitor-1hz.csv", "one row a second.*Recording Interval to Constant"),
        ("headerless-14ch.csv", "--sfreq.*--channels"),
    ],
)
def test_a_file_that_cannot_be_used_says_what_to_do(name, words):
    with pytest.raises(InputError, match=words):
        real(name)


def test_a_file_with_no_header_reads_once_it_is_described():
    names = "AF3,F7,F3,FC5,T7,P7,O1,O2,P8,T8,FC6,F4,F8,AF4"
    recording = real("headerless-14ch.csv", sfreq=128, channels=names)
    assert (recording.channels, recording.n_samples) == (tuple(names.split(",")), 3427)


@pytest.mark.parametrize(
    "name", ["formats/biosemi.bdf", "formats/edfplus-subsecond.edf", "eegmat/Subject00_2.edf"]
)
def test_edf_and_bdf_agree_with_edfio(name):
    path = needs.data(name)
    recording, theirs = read(path), (edfio.read_bdf if name.endswith("bdf") else edfio.read_edf)(path)
    by_name = {signal.label.removeprefix("EEG "): signal.data for signal in theirs.signals}
    np.testing.assert_allclose(
        recording.samples_uv(), [by_name[name] for name in recording.channels], atol=1e-6
    )
    assert [note.text for note in recording.annotations] == [note.text for note in theirs.annotations]
    assert [note.onset_s for note in recording.annotations] == pytest.approx(
        [n.onset for n in theirs.annotations]
    )
    assert not {"Status", "ECG", "ECG ECG", "EEG A2-A1", "REOG", "EXG1"} & set(recording.channels)


def test_xdf_in_batches_agrees_with_pyxdf_on_the_whole_file():
    (whole,), _ = pyxdf.load_xdf(needs.data("formats/muse-athena.xdf"), [{"type": "EEG"}])
    recording = real("muse-athena.xdf")
    np.testing.assert_array_equal(recording.samples_uv(), whole["time_series"].T[:4])
    assert "AUX_1" in recording.ignored
    assert {signal.kind for signal in recording.signals} == {"ecg", "respiration", "skin_conductance"}


def test_biographs_row_of_sensor_rates_is_no_sample():
    recording = real("biograph-skin-conductance.txt")
    assert recording.signal("skin_conductance").samples().max() < 10
    with pytest.raises(InputError, match="no EEG, only skin conductance"):
        recording.events()


def test_an_e4_export_reads_the_same_as_a_folder_and_zipped(tmp_path):
    folder = needs.data("stress-predict/S02")
    for recording in (read(folder), read(shutil.make_archive(tmp_path / "e4", "zip", folder))):
        assert [(each.kind, each.sfreq) for each in recording.signals] == [
            ("pulse", 64),
            ("skin_conductance", 4),
        ]
        eda = recording.signal("skin_conductance").samples()
        np.testing.assert_array_equal(eda, np.loadtxt(folder / "EDA.csv", skiprows=2))
        beats = np.loadtxt(folder / "IBI.csv", delimiter=",", skiprows=1)
        np.testing.assert_array_equal(recording.beat_intervals, beats)


def test_body_signals_are_not_taken_for_eeg():
    recording = read(needs.data("neurokit/bio_eventrelated_100hz.csv"), sfreq=100)
    assert (recording.channels, recording.ignored) == ((), ("Photosensor",))
    assert [signal.kind for signal in recording.signals] == ["ecg", "skin_conductance", "respiration"]
