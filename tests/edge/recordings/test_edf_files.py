import gzip

import numpy as np
import pytest

from rigs.recordings import edf_bytes
from stresswave import InputError, read

STEPS = np.random.default_rng(0).integers(-300, 300, 2000)
FP1 = ("EEG Fp1-Ref", "uV", 200, STEPS)


@pytest.fixture
def opened(tmp_path):
    def open_bytes(data, **options):
        (tmp_path / "a").write_bytes(data)
        return read(tmp_path / "a", **options)

    return open_bytes


@pytest.mark.parametrize("claimed", [500, -1, 0, 4])
def test_the_records_that_are_there_count_and_not_the_headers_claim(opened, claimed):
    recording = opened(edf_bytes([FP1], claimed=claimed) + b"half a record")
    np.testing.assert_allclose(recording.samples_uv(), [STEPS / 10], atol=1e-9)
    assert "records" in recording.notes[0]


def test_a_discontinuous_file_with_no_gap_has_none(opened):
    onsets = [round(0.25 + at / 10, 2) for at in range(100)]
    recording = opened(edf_bytes([("Fp1", "uV", 20, STEPS)], record_s=0.1, variant="EDF+D", onsets=onsets))
    assert (recording.format, recording.sfreq, recording.gaps, recording.duration_s) == ("EDF+D", 200, (), 10)


def test_samples_and_annotations_keep_their_times_across_gaps(opened):
    onsets = [0, 1, 2, 10.5, 11.5, 12.5, 13.5, 14.5, 15.5, 16.5]
    notes = {4: "+11\x152\x14Rechnen ü\x14\0", 5: "+12.5\x150.25\x14BAD_ACQ_SKIP\x14\0"}
    recording = opened(edf_bytes([FP1], variant="EDF+D", onsets=onsets, notes=notes))
    assert [(gap.onset_s, gap.duration_s) for gap in recording.gaps] == [(3, 7.5), (12.5, 0.25)]
    assert [(note.onset_s, note.duration_s, note.text) for note in recording.annotations] == [
        (11, 2, "Rechnen ü")
    ]
    samples = recording.samples_uv()[0]
    np.testing.assert_allclose(samples[np.isfinite(samples)], np.delete(STEPS, slice(1000, 1050)) / 10)
    assert samples[2100] == pytest.approx(STEPS[600] / 10)


def test_each_signal_keeps_its_own_rate(opened):
    data = edf_bytes(
        [("ECG", "mV", 100, STEPS[:1000]), FP1, ("Fp2", "uV", 200, -STEPS), ("Oz", "uV", 100, STEPS)]
    )
    recording = opened(data)
    assert (recording.channels, recording.sfreq, recording.signal("ecg").sfreq) == (("Fp1", "Fp2"), 200, 100)
    assert "Oz (100 Hz)" in recording.notes[0]
    assert opened(data, channels="oz").sfreq == 100
    with pytest.raises(InputError, match="different rates"):
        opened(data, channels="Fp1,Oz")


@pytest.mark.parametrize(
    ("unit", "to_uv"),
    [
        ("uV", 1),
        ("µV", 1),
        ("μV", 1),
        (b"\xb5V", 1),
        ("UV", 1),
        ("microV", 1),
        ("mV", 1e3),
        ("V", 1e6),
        ("nV", 1e-3),
    ],
)
def test_the_stated_unit_is_honoured(opened, unit, to_uv):
    np.testing.assert_allclose(
        opened(edf_bytes([("Cz", unit, 200, STEPS)])).samples_uv(), [STEPS / 10 * to_uv], atol=1e-5
    )


def test_a_repeated_label_is_kept_apart(opened):
    recording = opened(edf_bytes([FP1, ("FP1", "uV", 200, -STEPS)]))
    assert recording.channels == ("Fp1", "Fp1 #2")


def test_a_gzipped_file_is_read(opened):
    np.testing.assert_allclose(opened(gzip.compress(edf_bytes([FP1]))).samples_uv(), [STEPS / 10], atol=1e-9)


@pytest.mark.parametrize(
    ("n_bytes", "words"), [(300, "ends inside its header"), (512, "no samples"), (0, "empty")]
)
def test_a_file_that_ends_early_is_named(opened, n_bytes, words):
    with pytest.raises(InputError, match=words):
        opened(edf_bytes([FP1])[:n_bytes])


def test_an_annotation_that_follows_the_records_time_with_no_nul(opened):
    data = edf_bytes([FP1], variant="EDF+D", notes={2: "+2.5\x14eyes\x14\0"}).replace(
        b"\0+2.5\x14eyes", b"+2.50\x14eyes"
    )
    assert [(note.onset_s, note.text) for note in opened(data).annotations] == [(2.5, "eyes")]


@pytest.mark.parametrize(
    ("description", "short", "year"),
    [
        ("Startdate 01-FEB-1970 X X X", "70", 1970),
        ("X", "70", 1970),
        ("Startdate 01-FEB-2070 X X X", "70", 2070),
        ("Startdate 01-FEB-2091 X X X", "yy", 2091),
        ("X", "24", 2024),
    ],
)
def test_the_year_of_a_clock_that_was_never_set(opened, description, short, year):
    data = edf_bytes([FP1])
    recording = opened(data[:88] + f"{description:80}01.02.{short}".encode() + data[176:])
    assert (recording.started.year, "never set" in " ".join(recording.notes)) == (year, year == 1970)
