"""A heart sensor's reports in a recording."""

from contextlib import closing

import edfio
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigs import eeg
from stresswave.heart import HeartReport
from stresswave.heart.reports import QUALITIES
from stresswave.heart.stored import PREFIX, from_text, to_texts
from stresswave.recorder import Recorder
from stresswave.recorder.bdf import MAX_TEXT_BYTES
from stresswave.recordings import read
from stresswave.sources import open_source
from stresswave.sources.file.heart import heart_reports
from stresswave.stream import Gap, SampleBlock, StreamInfo

SECOND = SampleBlock.from_uv(eeg.noise(1, n_channels=2))


@given(
    st.lists(st.floats(0, 64), max_size=40),
    st.none() | st.integers(0, 65535),
    st.sampled_from([None, *QUALITIES[1:]]),
)
def test_every_digit_comes_back_in_texts_that_fit_a_record(intervals_s, bpm, fault):
    texts = list(to_texts("strap", HeartReport(1.0, tuple(intervals_s), bpm, fault)))
    reports = [from_text(1.0, text)[1] for text in texts]
    assert [each for report in reports for each in report.intervals_s] == intervals_s
    assert {(report.bpm, report.fault) for report in reports} == {(bpm, fault)}
    assert max(map(len, texts)) <= MAX_TEXT_BYTES


@pytest.mark.parametrize(
    "text", ["", "watch", "ecg rr=", "ecg rr=nan", "ecg rr", "ecg bpm=1=2", "ecg fault=good", "ecg x=1"]
)
def test_any_other_text_is_an_ordinary_annotation(text):
    assert from_text(0, PREFIX + text) is None


def test_reports_keep_their_time_through_a_late_start_a_gap_and_a_new_file(tmp_path):
    sent = [HeartReport(t + 0.502, (0.7 + t / 300,), 80, "loose" if t == 5 else None) for t in range(24)]
    with closing(Recorder(tmp_path, rotate_s=12, live=False, heart="strap")) as recorder:
        for event in (StreamInfo(("C3",), 250), Gap(333), StreamInfo(("Fp1", "Fp2"), 250)):
            recorder.feed(event)
        for second, report in enumerate(sent):
            if second == 2:
                recorder.start(name="a.bdf")
                recorder.mark("rest")
            recorder.feed(report)
            recorder.feed(Gap(250) if second in (7, 8) else SECOND)
    for name, start, stop in (("a.bdf", 2, 14), ("a-2.bdf", 14, 24)):
        assert list(heart_reports(read(tmp_path / name), "strap")) == [
            HeartReport(pytest.approx(each.t - start), each.intervals_s, each.bpm, each.fault)
            for each in sent[start:stop]
        ]
    assert [note.text for note in read(tmp_path / "a.bdf").annotations] == ["rest"]
    assert sum(note.text.startswith(PREFIX) for note in edfio.read_bdf(tmp_path / "a.bdf").annotations) == 12
    played = open_source(f"file:{tmp_path / 'a.bdf'}", heart="strap", speed=0).events_with_heart()
    assert sum(isinstance(event, HeartReport) for event in played) == 12
