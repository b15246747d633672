"""Swapping, rolling back and storing models. The signal is simulated."""

import json
import os
import signal

import pytest

from rigs.pipelines import INFO, A, B, C, decisions, deploy, feed, started
from rigs.toy_bundles import FAILS_WHEN_RUNNING, toy_bundle
from stresswave.control import crash_count, model_store
from stresswave.control.orders import Refusal
from stresswave.decision import Monitor
from stresswave.errors import InputError, ModelError
from stresswave.model.bundle import bundle_id
from stresswave.runtime import model_choice
from stresswave.stream import StreamInfo

FAILING = toy_bundle(body=FAILS_WHEN_RUNNING)
BACK = StreamInfo(("O1", "O2"), 250)
"""No shipped model fits these."""
FOR_BACK = toy_bundle(channels=BACK.channels)


def test_a_swap_in_the_middle_of_a_window_loses_none(tmp_path):
    pipeline = started(tmp_path)
    before = feed(pipeline, 5)
    deploy(pipeline, B)
    old, new = bundle_id(A), bundle_id(B)
    assert before + feed(pipeline, 3) == [(2, old), (4, old), (6, new), (8, new)]


@pytest.mark.parametrize("hop_s", [2.0, 0.5, 0.3])
def test_the_source_is_told_when_the_next_window_ends(tmp_path, hop_s):
    pipeline = started(tmp_path, hop_s=hop_s)
    for seconds in (0.7, 1.3, 0.9, 2.4):
        promised = pipeline.t + seconds + pipeline.until_next_window(seconds)
        feed(pipeline, seconds)
        assert feed(pipeline, 2)[0][0] == pytest.approx(promised)


def test_rollback_goes_back_one_model_at_a_time_and_lasts(tmp_path):
    pipeline = started(tmp_path)
    deploy(pipeline, B, C, C)
    assert pipeline.roll_back(bundle_id(C)) == {"model": bundle_id(B), "previous": bundle_id(C)}
    with pytest.raises(Refusal, match="Nothing was done"):
        pipeline.roll_back(bundle_id(C))
    pipeline = started(tmp_path)
    assert pipeline.roll_back(bundle_id(B))["model"] == bundle_id(A)
    with pytest.raises(Refusal, match="no earlier model"):
        pipeline.roll_back(bundle_id(A))
    assert list(tmp_path.rglob("*.swm")) == []


def test_a_model_that_fails_while_running_is_left_and_its_window_is_not_lost(tmp_path):
    pipeline = started(tmp_path)
    deploy(pipeline, B, FAILING)
    assert feed(pipeline, 8) == [(t, bundle_id(B)) for t in (2, 4, 6, 8)]
    assert pipeline.store.last_event["outcome"] == "rolled_back"
    assert started(tmp_path).model_id == bundle_id(B)


def test_a_failing_model_with_none_before_it_is_an_error(tmp_path):
    with pytest.raises(ModelError):
        feed(started(tmp_path, FAILING), 8)


def test_a_new_local_model_outranks_a_deployed_one_without_erasing_it(tmp_path):
    deploy(started(tmp_path), B)
    assert started(tmp_path, C).model_id == bundle_id(C)
    assert started(tmp_path, A).model_id == bundle_id(B)


def test_a_deployed_model_that_no_longer_fits_or_loads_is_passed_over(tmp_path):
    front = toy_bundle(channels=("Fp1",))
    deploy(started(tmp_path, front), B)
    assert started(tmp_path, front, StreamInfo(("Fp1",), 250)).model_id == bundle_id(front)
    assert started(tmp_path, front).model_id == bundle_id(B)
    next(tmp_path.rglob("*.swm")).write_bytes(b"rotten")
    assert started(tmp_path, front).model_id == bundle_id(front)


def test_only_the_last_few_bundles_are_kept(tmp_path):
    deploy(started(tmp_path), *(toy_bundle(weight) for weight in range(2, 10)))
    assert len(list(tmp_path.rglob("*.swm"))) == model_store.HISTORY


def test_a_ledger_of_a_later_release_is_refused(tmp_path):
    (folder := tmp_path / "devices" / "pi-1" / "models").mkdir(parents=True)
    (folder / "ledger.json").write_text(json.dumps({"format": 3}))
    with pytest.raises(InputError, match="newer"):
        started(tmp_path)


def failing_for(monkeypatch, bundle, method, fail):
    """Make a method of the monitor call `fail` while it has that bundle's model."""
    real = getattr(Monitor, method)

    def patched(self, *args, **options):
        model = args[0] if method == "__init__" else self.model
        return fail() if model.data == bundle else real(self, *args, **options)

    monkeypatch.setattr(Monitor, method, patched)


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize("error", [MemoryError, RecursionError, KeyError, OverflowError])
@pytest.mark.parametrize("method", ["__init__", "drain"])
def test_any_failure_of_a_deployed_model_brings_back_the_one_before(tmp_path, monkeypatch, method, error):
    deploy(started(tmp_path), B, C)
    failing_for(monkeypatch, C, method, raising(error))
    pipeline = started(tmp_path)
    assert feed(pipeline, 4) == [(2, bundle_id(B)), (4, bundle_id(B))]
    assert pipeline.store.last_event["outcome"] == "rolled_back"
    assert ("memory" if error is MemoryError else error.__name__) in pipeline.store.last_event["message"]


def test_a_bundle_that_takes_all_the_memory_is_refused_and_uses_up_its_counter(tmp_path, monkeypatch):
    pipeline = started(tmp_path)
    monkeypatch.setattr(model_choice, "model_from_bytes", raising(MemoryError))
    with pytest.raises(Refusal, match="more memory"):
        pipeline.install(B, ("key", 7))
    assert (pipeline.model_id, started(tmp_path).store.last_counter(["key"])) == (bundle_id(A), 7)


def test_a_probability_that_is_no_number_is_never_published(tmp_path, monkeypatch):
    pipeline = started(tmp_path)
    deploy(pipeline, B)
    with monkeypatch.context() as patch:
        patch.setattr("stresswave.decision.smoothing.probability", lambda _: float("nan"))
        (decision,) = decisions(pipeline, 2)
    assert (decision.state, decision.p_stress) == ("uncertain", 0.5)
    assert feed(pipeline, 2) == [(4, bundle_id(A))]


def is_killed(action):
    if (child := os.fork()) == 0:
        try:
            action()
        finally:
            os._exit(0)
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", ["__init__", "drain"])
def test_a_model_that_kills_the_process_is_given_up(tmp_path, monkeypatch, method):
    deploy(started(tmp_path), B, C)
    failing_for(monkeypatch, C, method, die)
    deaths = [is_killed(lambda: feed(started(tmp_path), 2)) for _ in range(crash_count.LIMIT + 2)]
    assert deaths == [True] * crash_count.LIMIT + [False] * 2
    assert feed(pipeline := started(tmp_path), 2) == [(2, bundle_id(B))]
    assert "process ended" in pipeline.problems[0]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_retained_bundle_that_kills_the_process_is_refused_in_the_end(tmp_path, monkeypatch):
    (tmp_path / "devices" / "pi-1").mkdir(parents=True)
    monkeypatch.setattr(model_choice, "model_from_bytes", die)
    assert all(is_killed(lambda: deploy(started(tmp_path), B)) for _ in range(crash_count.LIMIT))
    with pytest.raises(Refusal, match="process ended"):
        deploy(started(tmp_path), B)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_kills_at_other_moments_are_not_blamed_on_the_model(tmp_path):
    deploy(started(tmp_path), B)
    for seconds in [1, 4] * crash_count.LIMIT:
        assert is_killed(lambda seconds=seconds: die(pipeline := started(tmp_path), feed(pipeline, seconds)))
    assert started(tmp_path).model_id == bundle_id(B)


def test_with_no_fitting_model_it_reports_quality_and_takes_one(tmp_path):
    with pytest.raises(InputError, match="No shipped model fits"):
        started(tmp_path, None, BACK)
    pipeline = started(tmp_path, None, BACK, allow_no_model=True)
    (decision,) = decisions(pipeline, 3)
    assert (decision.state, decision.quality) == ("uncertain", {"O1": "good", "O2": "good"})
    assert decision.detail == pipeline.model_detail
    assert "No model fits the electrodes O1, O2" in decision.detail
    with pytest.raises(Refusal, match="No model fits"):
        pipeline.running_model()
    deploy(pipeline, FOR_BACK)
    assert feed(pipeline, 3) == [(4, bundle_id(FOR_BACK)), (6, bundle_id(FOR_BACK))]
    assert pipeline.model_detail is None
    assert pipeline.roll_back(bundle_id(FOR_BACK))["model"] is None
    assert feed(pipeline, 2) == [(8, "")]


def test_the_only_model_that_fits_may_fail(tmp_path):
    pipeline = started(tmp_path, None, BACK, allow_no_model=True)
    deploy(pipeline, toy_bundle(channels=BACK.channels, body=FAILS_WHEN_RUNNING))
    feed(pipeline, 8)
    assert feed(pipeline, 2) == [(10, "")]


def test_time_runs_on_through_a_change_of_amplifier(tmp_path):
    pipeline = started(tmp_path)
    feed(pipeline, 3)
    pipeline.start(StreamInfo(INFO.channels, 125))
    assert [t for t, _ in feed(pipeline, 2)] == [5, 7]
