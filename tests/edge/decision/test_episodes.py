import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigs.device import assert_valid
from stresswave.decision import Decision
from stresswave.decision.episodes import EpisodeDetector

WINDOWS = {
    "S": ("stress", 0.9),
    "+": ("uncertain", 0.6),
    "-": ("uncertain", 0.4),
    "c": ("calm", 0.1),
    "?": ("poor_signal", None),
}


def changes(letters, hop_s=2.0, **settings):
    detector, found = EpisodeDetector(**{"least_s": 10, "end_s": 6} | settings), []
    for index, letter in enumerate(letters):
        state, p_stress = WINDOWS[letter]
        found.append(detector.step(Decision(2.0 + index * hop_s, state, "abc", p_stress=p_stress)))
    return [change for change in [*found, detector.finish()] if change]


def brief(found):
    return [(change.t, change.start_t, change.duration_s, change.reason) for change in found]


@pytest.mark.parametrize(
    ("letters", "expected"),
    [
        ("cSSSScSSSS-SSSS", []),
        ("SS???SSS+++SS", []),
        ("cSSSSSSccc", [(12, 2, 10, None), (20, 2, 12, "calm")]),
        ("SS+?SSS", [(14, 0, 14, None), (14, 0, 14, "stopped")]),
        ("SSSSSccSccS???", [(10, 0, 10, None), (28, 0, 22, "no_signal")]),
        ("SSSSS+++", [(10, 0, 10, None), (16, 0, 10, "calm")]),
    ],
)
def test_an_episode_needs_its_least_duration_and_outlasts_short_breaks(letters, expected):
    assert brief(changes(letters)) == expected


def test_the_hop_does_not_change_how_long_stress_must_last():
    assert brief(changes("c" + "S" * 100, hop_s=0.1))[0] == pytest.approx((12, 2, 10, None))


def test_a_jump_in_time_is_no_stress():
    detector = EpisodeDetector(4, 6)
    found = [detector.step(Decision(t, "stress", "abc", p_stress=0.9)) for t in (2, 4, 500, 502)]
    assert brief(filter(None, found)) == [(4, 0, 4, None), (500, 0, 4, "no_signal"), (502, 498, 4, None)]


@given(st.text("SSSSS+-c?", min_size=30, max_size=80), st.integers(2, 12), st.integers(2, 12))
def test_beginnings_and_ends_take_turns_and_keep_to_the_schema(letters, least_s, end_s):
    found = changes(letters, least_s=least_s, end_s=end_s)
    assert [(change.number, change.reason is None) for change in found] == [
        (number + 1, begins) for number in range(len(found) // 2) for begins in (True, False)
    ]
    assert all(change.duration_s >= least_s for change in found)
    for ended, began in zip(found[1::2], found[2::2], strict=False):
        assert began.start_t >= ended.start_t + ended.duration_s + end_s
    for change in found[:2]:
        assert_valid("event", change.message(device="pi-1", run="r", time="2026-12-18T10:15:02.120Z"))
