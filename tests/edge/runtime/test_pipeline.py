"""Swapping, rolling back and storing models. The signal is simulated."""

import errno
import json
import os
import signal
import sys
from functools import partial
from itertools import count

import pytest

from rigs.eeg import FIVE, noise
from rigs.toy_bundles import FAILS_WHEN_RUNNING, toy_bundle
from stresswave.control import model_store as store
from stresswave.control.model_store import ModelStore
from stresswave.control.orders import Refusal
from stresswave.errors import InputError, ModelError
from stresswave.model import model_from_bytes
from stresswave.model.bundle import bundle_id
from stresswave.runtime.pipeline import Pipeline
from stresswave.stream import SampleBlock, StreamInfo

INFO = StreamInfo(FIVE, 250)
A, B, C = (toy_bundle(weight) for weight in (1, 2, 3))
FAILING = toy_bundle(body=FAILS_WHEN_RUNNING)
COUNTERS = (("key", number) for number in count(1))


def started(folder, local=A, info=INFO):
    model = model_from_bytes(local)
    pipeline = Pipeline(ModelStore(folder, model.id), model, baseline_s=0, hop_s=2.0, profile=None)
    pipeline.start(info)
    return pipeline


def deploy(pipeline, *bundles):
    for data in bundles:
        pipeline.install(data, next(COUNTERS))


def feed(pipeline, seconds):
    return [(decision.t, decision.model) for decision in pipeline.feed(SampleBlock.from_uv(noise(seconds)))]


def test_a_swap_in_the_middle_of_a_window_loses_none(tmp_path):
    pipeline = started(tmp_path)
    before = feed(pipeline, 5)
    deploy(pipeline, B)
    old, new = bundle_id(A), bundle_id(B)
    assert before + feed(pipeline, 3) == [(2, old), (4, old), (6, new), (8, new)]


@pytest.mark.parametrize("hop_s", [2.0, 0.5, 0.3])
def test_the_source_is_told_when_the_next_window_ends(tmp_path, hop_s):
    pipeline = Pipeline(
        ModelStore(tmp_path, None), model_from_bytes(A), baseline_s=0, hop_s=hop_s, profile=None
    )
    pipeline.start(INFO)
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
    assert list(tmp_path.glob("*.swm")) == []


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
    next(tmp_path.glob("*.swm")).write_bytes(b"rotten")
    assert started(tmp_path, front).model_id == bundle_id(front)


def test_only_the_last_few_bundles_are_kept(tmp_path):
    deploy(started(tmp_path), *(toy_bundle(weight) for weight in range(2, 10)))
    assert len(list(tmp_path.glob("*.swm"))) == store.HISTORY


def test_a_ledger_that_cannot_be_written_leaves_the_old_model_running(tmp_path, monkeypatch):
    def write(path, data):
        if path.suffix == ".json":
            raise OSError(errno.ENOSPC, "No space left on device")

    pipeline = started(tmp_path)
    monkeypatch.setattr(store, "write_atomically", write)
    with pytest.raises(OSError, match="No space"):
        deploy(pipeline, B)
    assert feed(pipeline, 2) == [(2, bundle_id(A))]


@pytest.mark.parametrize(("text", "words"), [(json.dumps({"format": 2}), "newer"), ("{", "damaged")])
def test_a_ledger_that_cannot_be_read_is_refused(tmp_path, text, words):
    (tmp_path / "ledger.json").write_text(text)
    with pytest.raises(InputError, match=words):
        started(tmp_path)


def killed_at_step(step, action):
    """Run `action` in a child that gets SIGKILL just before its `step`th call that touches a file."""
    steps = count()

    def watch(_frame, event, function):
        touches = ("open", "write", "flush", "fsync", "replace", "unlink", "mkdir")
        if event == "c_call" and function.__name__ in touches and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    if (child := os.fork()) == 0:
        try:
            sys.setprofile(watch)
            action()
        finally:
            os._exit(0)
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("rolling_back", [False, True])
def test_kill_9_at_every_step_leaves_the_old_model_or_the_new(tmp_path, rolling_back):
    outcomes = []
    for step in count():
        pipeline = started(tmp_path / str(step))
        deploy(pipeline, B)
        change = partial(pipeline.roll_back, bundle_id(B)) if rolling_back else partial(deploy, pipeline, C)
        killed = killed_at_step(step, change)
        outcomes.append(started(tmp_path / str(step)).model_id)
        if not killed:
            break
    old, new = bundle_id(B), bundle_id(A if rolling_back else C)
    commit = outcomes.index(new)
    assert 3 < commit < len(outcomes) - 1
    assert outcomes == [old] * commit + [new] * (len(outcomes) - commit)
