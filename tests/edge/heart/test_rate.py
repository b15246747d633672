import numpy as np
import pytest

from stresswave.heart import HeartReading, HeartReport, RateMeter


def strap(beats_s, seconds=60):
    beats_s = np.asarray(beats_s)
    ended = [np.diff(beats_s)[(beats_s[1:] > t - 1) & (beats_s[1:] <= t)] for t in range(1, seconds + 1)]
    return [HeartReport(t, tuple(lengths_s), 75.0) for t, lengths_s in enumerate(ended, 1)]


def read(reports, seconds=60):
    meter = RateMeter()
    for report in reports:
        meter.add(report)
    return {t: meter.reading(t) for t in range(2, seconds + 1, 2)}


def unusable(reports):
    return {t: each.quality for t, each in read(reports).items() if each.bpm is None and t > 4}


STEADY = np.arange(0.05, 60, 0.8)


def test_a_window_has_the_mean_rate_of_the_last_seconds_and_nothing_later():
    reports = strap([*np.arange(0.05, 30, 0.8), *np.arange(30.35, 60, 0.7)])
    found = read(reports)
    assert (found[30].bpm, found[38].bpm) == pytest.approx((75, 60 / 0.7))
    assert 75 < found[32].bpm < found[34].bpm < 60 / 0.7
    assert read(reports[:30], 30) == read(reports, 30)


@pytest.mark.parametrize(
    "beats_s",
    [np.delete(STEADY, 25), np.insert(STEADY, 26, STEADY[25] + 0.35), STEADY - 0.3 * (np.arange(75) == 26)],
    ids=["missed", "extra", "early"],
)
def test_one_wrong_beat_spoils_its_own_window_and_no_rate(beats_s):
    assert list(unusable(strap(beats_s))) == [22]
    assert [each.bpm for each in read(strap(beats_s)).values() if each.bpm] == pytest.approx([75] * 28)


def test_an_irregular_rhythm_is_not_used_but_deep_breathing_is():
    random, beats_s = (
        np.random.default_rng(0),
        np.cumsum(0.85 + 0.12 * np.sin(np.arange(720) * 2 * np.pi / 7)),
    )
    assert all(each.bpm for t, each in read(strap(beats_s, 600), 600).items() if t > 4)
    for lengths_s in (random.uniform(0.45, 1.05, 900), np.tile([0.6, 0.9], 450)):
        found = read(strap(np.cumsum(lengths_s), 600), 600)
        assert np.mean([each.bpm is None for each in found.values()]) > 0.9


@pytest.mark.parametrize(
    ("instead", "quality"),
    [
        ({"fault": "loose", "bpm": 75.0}, "loose"),
        ({"bpm": 75.0}, "no_beats"),
        ({"bpm": 0.0}, "no_beats"),
        (None, "absent"),
    ],
)
def test_a_strap_that_fails_is_not_used_from_the_next_window_on_and_comes_back(instead, quality):
    reports = strap(STEADY)
    reports[20:40] = [HeartReport(t, **instead) for t in range(21, 41)] if instead else []
    found = unusable(reports)
    assert [found[t] for t in range(22, 42, 2)] == [quality] * 10
    assert (min(found), max(found)) <= (22, 42)


def test_a_watch_with_no_intervals_is_read_by_its_own_rate():
    rates = [0] * 4 + [70] * 16 + [140] + [70] * 19 + [0] * 20
    found = read([HeartReport(t, bpm=float(bpm)) for t, bpm in enumerate(rates, 1)])
    assert [found[t].bpm for t in (10, 20, 24, 40)] == pytest.approx([70] * 4)
    assert [found[t] for t in (4, 22, 42)] == [
        HeartReading(word) for word in ("no_beats", "uneven", "no_beats")
    ]
