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
