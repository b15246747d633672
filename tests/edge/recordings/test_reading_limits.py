"""Files that are too large, damaged or not recordings at all, and memory on long ones."""

import gzip
import os
import resource
import struct
import tracemalloc
import warnings
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rigs.cli import assert_refused, stresswave
from rigs.eeg import noise
from rigs.recordings import edf_bytes, write_rows, xdf_chunk, xdf_stream
from stresswave import InputError, classify, read

STEPS = (10 * noise(3, 200, 1)[0]).astype(int)
EDF = edf_bytes([("Fp1", "uV", 200, STEPS)], variant="EDF+D", notes={1: "+1\x151\x14calm\x14\0"})
XDF = b"XDF:" + xdf_stream(1, "EEG", 200, ["Fp1"], np.arange(600) / 200, STEPS[:, None], n_chunk=100)
CSV = b"index,time,Fp1,marker\n" + b"".join(b"%d,%.3f,%d,0\n" % (n, n / 200, v) for n, v in enumerate(STEPS))
GUI = b"%OpenBCI Raw EEG Data\n%Sample Rate = 200 Hz\n" + b"".join(
    b"%d, %d, 1, 2, 3, 12:00:%06.3f\n" % (n % 201, v, n / 200) for n, v in enumerate(STEPS)
)


def zip_bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", b"1,2\n" * 5_000_000)


def sparse(start, size):
    def write(path):
        path.write_bytes(start)
        os.truncate(path, size)

    return write


TOO_LARGE = {
    "columns": (b",".join([b"1"] * 2000) + b"\n", "2,000 channels or columns; the limit is 1024"),
    "EDF signals": (EDF[:252] + b"9999" + EDF[256:], "9,999 channels"),
    "EDF rate": (EDF[:244] + b"0.000001" + EDF[252:], "the limit is 16384 Hz"),
    "EDF record": (EDF.replace(b"200     60", b"9999999960"), "the limit is 32 MB"),
    "EDF span": (
        edf_bytes([("Fp1", "uV", 200, STEPS)], variant="EDF+D", onsets=[0, 1, 10**9]),
        "the limit is 31",
    ),
    "line": (sparse(b"Fp1,Fp2\n" + b"1.5," * 500_000, 2**33), "line 2 is longer than 65,536"),
    "XDF channels": (b"XDF:" + xdf_stream(1, "EEG", 200, [], [0], [[0] * 5000]), "5,000 channels"),
    "XDF chunk": (sparse(b"XDF:" + struct.pack("<BQH", 8, 2**32, 3), 2**33), "the limit is 32 MB"),
    "ZIP": (zip_bomb, "unpacks to over 16 MB"),
    "gzip": (gzip.compress(bytes(2**20), 9) * 9000, "unpacks to over"),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_past_a_limit_the_refusal_is_one_line_even_under_a_memory_cap(tmp_path, name):
    content, words = TOO_LARGE[name]
    path = tmp_path / "large"
    content(path) if callable(content) else path.write_bytes(content)

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (400 * 2**20,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    assert_refused(stresswave("classify", path, preexec_fn=cap), words)


def test_an_xdf_chunk_cannot_claim_more_samples_than_it_holds(tmp_path):
    (tmp_path / "a").write_bytes(XDF + xdf_chunk(3, struct.pack("<IBQ", 1, 8, 2**40)))
    assert read(tmp_path / "a").n_samples == 600


def test_what_is_no_recording_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        archive.writestr("a.csv", CSV)
        archive.writestr("b.csv", CSV)
    (tmp_path / "cut.zip").write_bytes((tmp_path / "two.zip").read_bytes()[:-50])
    one = (tmp_path / "two.zip").read_bytes().replace(b"b.csv", b".junk")
    (tmp_path / "holed.zip").write_bytes(one[:60] + one[90:])
    (tmp_path / "table").write_text("name,note\n" + "c,1\n" + "a,b\n" * 5)
    (tmp_path / "picture").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    (tmp_path / "prose").write_text("Nothing to see here.\n")
    os.mkfifo(tmp_path / "pipe")
    expected = {
        "two.zip": r"holds 2 files \(a.csv, b.csv\)",
        "cut.zip": "damaged or unfinished",
        "holed.zip": "damaged or unfinished",
        "table": "no column of EEG",
        "picture": "not a recording in a known format",
        "prose": "no rows of numbers",
        "pipe": "not a regular file",
        "missing": "does not exist",
        ".": "is a folder",
    }
    for name, words in expected.items():
        with pytest.raises(InputError, match=words):
            read(tmp_path / name)


@pytest.mark.parametrize("original", [EDF, XDF, CSV, GUI], ids=["EDF", "XDF", "CSV", "GUI"])
@settings(max_examples=30)
@given(
    changes=st.lists(
        st.tuples(
            st.integers(0, 900), st.binary(max_size=3) | st.text('09.,-e"\n;:', max_size=6).map(str.encode)
        ),
        max_size=4,
    ),
    n_cut=st.integers(0, 2000),
)
def test_a_damaged_file_is_read_or_refused_and_nothing_else(tmp_path_factory, original, changes, n_cut):
    data = bytearray(original[: len(original) - n_cut])
    for at, new in changes:
        data[at : at + len(new)] = new
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(data)
    with warnings.catch_warnings(action="error"):
        try:
            recording = read(path)
            events = list(recording.events())
        except InputError:
            return
    assert sum(getattr(event, "n_times", 0) for event in events) == recording.n_samples


@pytest.mark.parametrize("kind", ["edf", "csv"])
def test_memory_does_not_grow_with_the_length(tmp_path, kind, monkeypatch):
    monkeypatch.setattr("stresswave.recordings.limits.PIECE_VALUES", 2**12)
    monkeypatch.setattr("stresswave.recordings.text.lines._BATCH_CHARS", 2**13)
    monkeypatch.setattr("stresswave.recordings.timing.gaps._BATCH_ROWS", 4000)
    monkeypatch.setattr("stresswave.recordings.timing.gaps._MARGIN_ROWS", 1000)

    def peak(seconds):
        steps, path = (10 * noise(seconds, 128, 1)[0]).astype(int), tmp_path / f"{seconds}.{kind}"
        if kind == "edf":
            path.write_bytes(edf_bytes([("Fp1", "uV", 128, steps)], variant="EDF+D"))
        else:
            write_rows(path, "t,Fp1", [np.arange(len(steps)) / 128, steps / 10])
        tracemalloc.start()
        try:
            assert sum(1 for _ in classify(read(path), baseline_s=0)) == seconds // 2
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(4)
    # Holding the 480 s that are added, even as 32-bit integers, would take 245 kB.
    assert peak(600) - peak(120) < 150_000
