"""Pauses between reads, on a made-up clock."""

import pytest

from stresswave.sources.core.read_pause import ReadPause


def play(seconds, speed=1.0):
    """A ReadPause for a reader that needs samples every 2 s, and when it reads an unbroken stream."""
    reads = [100.0]
    pause = ReadPause(lambda _: 2 - reads[-1] % 2, longest_s=0.4)
    while reads[-1] < 100 + seconds:
        step_s = pause.pause_s or 0.05
        reads.append(reads[-1] + step_s)
        pause.note(speed * step_s, reads[-1])
    return pause, reads


def test_a_real_time_stream_is_read_rarely_but_soon_after_each_window():
    _, reads = play(30)
    assert sum(read > 110 for read in reads) < 70
    for end in range(110, 130, 2):
        assert min(read - end for read in reads if read >= end) < 0.03


def test_a_faster_stream_is_never_held_up():
    _, reads = play(30, speed=1.5)
    assert len(reads) >= 600


def test_a_silence_that_begins_in_a_pause_is_timed_from_its_beginning():
    pause, reads = play(10.1)
    assert pause.pause_s == 0.4
    assert pause.note(0.1, reads[-1] + 0.4) == pytest.approx(reads[-1] + 0.1, abs=0.06)
    assert pause.pause_s == 0
