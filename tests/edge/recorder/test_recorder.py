import errno
import json
import shutil
import subprocess
import sys
import threading
from contextlib import closing

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigs import eeg
from rigs.cli import assert_refused, json_lines, running, stresswave, wait_for
from rigs.packets import timeline
from stresswave.errors import InputError
from stresswave.recorder import Recorder
from stresswave.recorder.growing_file import GrowingFile
from stresswave.recordings import read
from stresswave.stream import UV_PER_COUNT, Gap, SampleBlock, StreamInfo
from stresswave_host.simulators import simulate

INFO = StreamInfo(eeg.FIVE, 250.0, "Cyton")


def block(seconds, offset_uv=0):
    return SampleBlock.from_uv(eeg.noise(seconds) + offset_uv)


def record(folder, script, info=INFO, label=None, **options):
    """`script` holds events, and the arguments of markers."""
    recorder = Recorder(folder, live=False, **options)
    recorder.feed(info)
    recorder.start(label)
    for step in script:
        recorder.mark(*step) if isinstance(step, tuple) else recorder.feed(step)
    return [folder / name for name in recorder.stop()]


def notes(path):
    return [(round(note.onset_s, 3), note.duration_s, note.text) for note in read(path).annotations]


def test_mne_and_edfio_read_the_samples_markers_and_gaps(tmp_path):
    events = [block(2.2, 50_000), Gap(3), Gap(497, outage=True), block(1.5, 50_000)]
    (path,) = record(tmp_path, [events[0], ("Augen zu\x14 ü 目",), *events[1:], ("task", 0.5, 1.25)])
    raw = mne.io.read_raw_bdf(path, verbose="error")
    expected = timeline(events, "samples_uv")
    real = ~np.isnan(expected[0])
    assert (raw.ch_names, raw.info["sfreq"]) == (list(eeg.FIVE), 250)
    np.testing.assert_allclose(
        raw.get_data(units="uV")[:, : len(real)][:, real], expected[:, real], atol=1e-6
    )
    found = {
        (round(each["onset"], 3), round(each["duration"], 3), each["description"]) for each in raw.annotations
    }
    gaps = {(2.2, 2.0, "BAD_ACQ_SKIP"), (5.7, 0.3, "BAD_ACQ_SKIP")}
    assert found == {(0.5, 1.25, "task"), (2.2, 0.0, "Augen zu  ü 目"), *gaps}
    np.testing.assert_allclose(edfio.read_bdf(path).signals[0].data[:550], expected[0, :550], atol=1e-6)


@given(
    sfreq=st.sampled_from([125.0, 200.0, 256.0, 499.7, 2048.0]),
    uv_per_count=st.sampled_from([UV_PER_COUNT, 24 * UV_PER_COUNT, 0.48828125, 0.00186995]),
    lengths=st.lists(st.tuples(st.integers(30, 700), st.integers(0, 600)), min_size=1, max_size=6),
)
def test_what_is_read_back_is_what_was_fed(tmp_path_factory, sfreq, uv_per_count, lengths):
    random, events = np.random.default_rng(0), []
    for n_times, n_missing in lengths:
        counts = (random.normal(0, 20, (2, n_times)) + 900) / uv_per_count
        events += [SampleBlock(counts.astype(np.int32), uv_per_count), Gap(n_missing)]
    (path,) = record(tmp_path_factory.mktemp("bdf"), events, StreamInfo(("Fp1", "Pz"), sfreq))
    expected = timeline(events[:-1], "samples_uv")
    np.testing.assert_allclose(read(path).samples_uv()[:, : expected.shape[1]], expected, atol=0.02)


def test_a_signal_that_outgrows_24_bits_starts_a_coarser_file_and_is_not_clipped(tmp_path):
    first, second = record(tmp_path, [block(2), block(2, 260_000)])
    np.testing.assert_allclose(read(second).samples_uv(), block(2, 260_000).samples_uv, atol=0.05)
    assert read(first).n_samples == 500


def test_rotation_loses_no_sample_and_carries_a_marker_over(tmp_path):
    paths = record(tmp_path, [block(3), ("rest", None, 12.0), block(22)], rotate_s=10)
    joined = np.hstack([read(path).samples_uv() for path in paths])
    np.testing.assert_allclose(joined, timeline([block(3), block(22)], "samples_uv"), atol=1e-6)
    assert [notes(path) for path in paths] == [[(3, 12, "rest")], [(0, 5, "rest")], []]


def test_a_long_gap_ends_the_file_and_a_marker_in_it_says_when_it_was(tmp_path):
    paths = record(tmp_path, [block(2), Gap(250 * 3600), ("off",), Gap(2500), block(2)])
    assert [read(path).duration_s for path in paths] == [2, 2]
    assert notes(paths[1]) == [(0, 0, "off (10.0 s earlier)")]


def test_no_marker_is_lost_in_a_burst_and_no_filler_passes_as_signal(tmp_path):
    stutter = [event for _ in range(50) for event in (SampleBlock(block(1).counts[:, :4]), Gap(1))]
    (path,) = record(
        tmp_path, [block(2), *((f"{n:02} " + "x" * 447, -9e8, 8e8) for n in range(40)), *stutter, block(1)]
    )
    assert len(notes(path)) == 40
    assert np.isnan(read(path).samples_uv()[0, 504:750:5]).all()


@pytest.mark.parametrize(
    "marker", [("",), ("x" * 451,), ("BAD_ACQ_SKIP",), ("x", float("nan")), ("x", 0, -1)]
)
def test_a_marker_that_cannot_be_stored_is_refused(tmp_path, marker):
    with pytest.raises(InputError):
        Recorder(tmp_path).mark(*marker)


def test_the_quota_deletes_only_the_oldest_unnamed_recordings(tmp_path):
    (tmp_path / "mine.bdf").write_bytes(bytes(300_000))
    (named,) = record(tmp_path, [block(5)], label="../Ann's rest")
    paths = record(tmp_path, [block(120)], quota_bytes=200_000)
    kept = [path for path in paths if path.exists()]
    assert sorted(tmp_path.iterdir()) == sorted([tmp_path / "mine.bdf", named, *kept])
    assert 1 < len(kept) < len(paths)
    assert kept == paths[-len(kept) :]
    assert sum(path.stat().st_size for path in [named, *kept]) <= 200_000


@pytest.mark.parametrize("cause", ["Named recordings fill", "is full", "Cannot write"])
def test_no_room_ends_the_recording_with_a_reason_and_a_file_that_opens(tmp_path, monkeypatch, cause):
    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    recorder = Recorder(tmp_path, quota_bytes=100_000, live=False)
    recorder.feed(INFO)
    name = recorder.start("kept")
    recorder.feed(block(3))
    wait_for(lambda: recorder.status().files)
    if cause == "is full":
        usage = shutil.disk_usage(tmp_path)._replace(free=1000)
        monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    elif cause == "Cannot write":
        monkeypatch.setattr(GrowingFile, "append", fail)
    for _ in range(40):
        recorder.feed(block(1))
    assert cause in wait_for(lambda: recorder.status().detail)
    assert read(tmp_path / name).duration_s >= 3


def test_a_stalled_disk_never_holds_up_a_live_stream(tmp_path, monkeypatch):
    moving, append = threading.Event(), GrowingFile.append
    monkeypatch.setattr(GrowingFile, "append", lambda *args: moving.wait() and append(*args))
    piece = SampleBlock(block(1).counts[:, :25])
    with closing(Recorder(tmp_path)) as recorder:
        recorder.feed(INFO)
        path = tmp_path / recorder.start()
        for _ in range(1500):
            recorder.feed(piece)
        moving.set()
        wait_for(lambda: path.exists() and path.stat().st_size > 200_000)
        recorder.feed(block(1))
    assert sum(gap.n_samples for gap in read(path).gaps) == recorder.status().samples_dropped > 5000


def test_record_saves_an_amplifier_with_typed_markers(tmp_path):
    out, samples_uv = tmp_path / "rest.bdf", eeg.noise(20)
    with simulate("cyton", samples_uv=samples_uv, speed=20) as simulator:
        flags = ["--source", simulator.source, "--channels", ",".join(eeg.FIVE), "--out", out]
        (summary,) = json_lines(stresswave("record", *flags, "--seconds", 8, "--json", input="eyes closed\n"))
    assert (summary["files"], summary["seconds"]) == ([str(out)], 8)
    np.testing.assert_allclose(read(out).samples_uv(), samples_uv[:, :2000], atol=0.02)
    assert [text for _, _, text in notes(out)] == ["eyes closed"]
    assert_refused(stresswave("record", *flags), "exists already")
    absent = ["--source", f"cyton:{tmp_path}/none", "--no-retry", "--out", tmp_path / "new"]
    assert_refused(stresswave("record", *absent), "no port", code=1)
    assert not list((tmp_path / "new").iterdir())


def test_after_kill_9_at_most_two_seconds_are_missing(tmp_path):
    with simulate("cyton") as simulator:
        flags = ["--source", simulator.source, "--record", "--state-dir", tmp_path]
        with running("run", *flags, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            wait_for(lambda: simulator.t > 3.4)
            played_s = simulator.t
            process.kill()
    (path,) = (tmp_path / "recordings").iterdir()
    assert mne.io.read_raw_bdf(path, preload=True, verbose="error").n_times / 250 >= played_s - 2
    assert read(path).simulated


def test_a_write_that_fails_half_way_stops_the_recording_and_not_the_monitor(tmp_path):
    source = eeg.write_edf(tmp_path / "in.edf", eeg.noise(60), 250)
    limited = "import resource, runpy; resource.setrlimit(resource.RLIMIT_FSIZE, (90_000, 90_000)); "
    command = [
        sys.executable,
        "-B",
        "-c",
        limited + "runpy.run_module('stresswave', run_name='__main__')",
        "run",
    ]
    flags = ["--source", f"file:{source}", "--speed", "50", "--record", "--state-dir", tmp_path, "--json"]
    result = subprocess.run([*command, *flags], capture_output=True, text=True, timeout=100, check=True)
    assert json.loads(result.stdout.splitlines()[-1])["t"] == 60
    assert "is full" in result.stderr
    (path,) = (tmp_path / "recordings").iterdir()
    assert 15 <= read(path).duration_s <= 20
    assert read(path).notes == ()


def test_the_quota_leaves_another_devices_files_alone(tmp_path):
    (theirs,) = record(tmp_path, [block(20)], device="pi-")
    ours = record(tmp_path, [block(40)], device="pi", quota_bytes=60_000)
    assert (theirs.exists(), ours[0].exists()) == (True, False)


def test_a_recording_made_before_the_clock_is_set_is_dated_1970(tmp_path, monkeypatch):
    monkeypatch.setattr("time.time", lambda: 100_000.0)
    (path,) = record(tmp_path, [block(2)])
    assert path.name.endswith("_19700102T034640Z.bdf")
    assert mne.io.read_raw_bdf(path, verbose="error").info["meas_date"].year == 1970
