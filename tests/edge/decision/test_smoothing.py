import pytest

from stresswave.decision.smoothing import Smoother, probability
from stresswave.model.predictor import Calibration, Score

PLAIN = Calibration(1, 0, 1, 0, threshold=0.7, max_novelty=4)


def run(margins, calibration=PLAIN, hop_s=2, blink=False):
    smoother = Smoother()
    return [
        smoother.step(k * hop_s, Score(m, False), calibration, blink=blink) for k, m in enumerate(margins)
    ]


@pytest.mark.parametrize(
    ("margin", "state"), [(-0.9, "calm"), (-0.8, "uncertain"), (0.8, "uncertain"), (0.9, "stress")]
)
def test_a_class_needs_a_probability_above_the_threshold(margin, state):
    assert run([margin])[0].state == state


@pytest.mark.parametrize(("hop_s", "n_windows"), [(2, 5), (0.5, 17)])
def test_the_mean_covers_ten_seconds_of_signal(hop_s, n_windows):
    verdicts = run([3] + [0] * 20, hop_s=hop_s)
    assert verdicts[n_windows - 1].p_stress == pytest.approx(probability(3 / n_windows))
    assert verdicts[n_windows].p_stress == 0.5


def test_confidence_grows_as_the_mean_fills():
    verdicts = run([1] * 6, Calibration(1, 0, 3, 0, 0.7, 4))
    assert [v.p_stress for v in verdicts] == pytest.approx([probability(x) for x in (1, 1.5, 2, 2.5, 3, 3)])
    assert {v.p_window for v in verdicts} == {probability(1)}


def test_blinks_delay_stress_but_do_not_hide_it():
    assert [v.state for v in run([2] * 4, blink=True)] == ["uncertain", "uncertain", "stress", "stress"]


def test_stress_just_after_a_rejected_window_waits_for_evidence():
    smoother = Smoother()
    steps = ((0, 0), (4, 9), (6, 9), (8, 9))
    states = [smoother.step(t, Score(margin, False), PLAIN).state for t, margin in steps]
    assert states == ["uncertain", "uncertain", "uncertain", "stress"]


def directed(margin, direction, n_windows, hop_s=2):
    smoother = Smoother()
    return [smoother.step(k * hop_s, Score(margin, False, direction), PLAIN) for k in range(n_windows)]


def test_a_change_that_is_not_towards_stress_is_uncertain_and_keeps_its_probability():
    towards, aside = directed(3, 1.5, 3)[-1], directed(3, 0.5, 3)[-1]
    assert (towards.state, towards.detail) == ("stress", None)
    assert (aside.state, aside.p_stress) == ("uncertain", towards.p_stress)
    assert "not towards stress" in aside.detail


@pytest.mark.parametrize("hop_s", [2, 0.5])
@pytest.mark.parametrize(("margin", "direction", "state"), [(3, 0, "uncertain"), (-3, -2, "calm")])
def test_a_change_that_lasts_half_a_minute_suggests_a_new_baseline(margin, direction, state, hop_s):
    verdicts = directed(margin, direction, int(40 / hop_s), hop_s)
    assert {verdict.state for verdict in verdicts} == {state}
    first = next(k for k, verdict in enumerate(verdicts) if "new baseline" in (verdict.detail or ""))
    assert first * hop_s == 28


def test_it_takes_a_clearer_direction_to_raise_stress_than_to_hold_it():
    smoother, directions = Smoother(), [1.0] * 5 + [2.0] * 5 + [1.0] * 5 + [0.5] * 5
    states = [smoother.step(2 * k, Score(3, False, each), PLAIN).state for k, each in enumerate(directions)]
    assert states[4::5] == ["uncertain", "stress", "stress", "uncertain"]


def test_plain_rest_suggests_nothing():
    assert {(verdict.state, verdict.detail) for verdict in directed(-3, 0, 40)} == {("calm", None)}
