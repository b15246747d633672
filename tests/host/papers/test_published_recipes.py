import os
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from rigs import eeg, needs
from rigs.broker import Mosquitto
from rigs.cli import json_lines, stresswave
from rigs.device import device
from stresswave.control.keys import PrivateKey, default_private_key_path
from stresswave.errors import InputError
from stresswave.signal.windowing import Windower
from stresswave.stream import UV_PER_COUNT, SampleBlock
from stresswave_host.datasets.manifest import Segment
from stresswave_host.evaluation.evaluate import evaluate
from stresswave_host.papers.sulaiman import noisy_copy
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.recipes import get_recipe
from stresswave_host.training.train import train_on

RECIPES = ["hosseini2015", "sulaiman2011", "hosseini2011", "hosseini2010-elman", "hosseini2010-hos"]
BUNDLES = [text.replace("sulaiman2011", "sulaiman2011:k2,random") for text in RECIPES]


@cache
def corpus_of(name):
    """A minute of each class from each of two people, on one channel."""
    segments = [
        Segment(needs.data(f"eegmat/Subject{person}_{part}.edf"), person, label, 0.0, 60.0, "", 1)
        for person in ("00", "01")
        for part, label in ((1, "calm"), (2, "stress"))
    ]
    return corpus_for(segments, get_recipe(name), channels=["Fp1"])


def brief(text):
    recipe = get_recipe(text)
    return replace(recipe, select=replace(recipe.select, generations=3)) if recipe.select else recipe


@cache
def trained(text):
    return train_on(corpus_of(text.partition(":")[0]), brief(text))


@pytest.mark.parametrize("name", RECIPES)
def test_shuffled_labels_score_at_chance(name):
    summary = evaluate(corpus_of(name), brief(name), "shuffled", shuffle_labels=True).summary()
    assert summary["balanced_accuracy"] == pytest.approx(0.5, abs=3 * 0.5 / np.sqrt(summary["n_windows"]))


@pytest.mark.parametrize("text", ["hosseini2015:linear", "hosseini2010-elman", "sulaiman2011:k5"])
def test_true_labels_do_not(text):
    summary = evaluate(corpus_of(text.partition(":")[0]), brief(text), "shuffled").summary()
    assert summary["balanced_accuracy"] > 0.5 + 3 * 0.5 / np.sqrt(summary["n_windows"])


def test_the_tested_person_has_no_influence_on_selection_scaling_or_classifier():
    corpus, recipe = corpus_of("hosseini2015"), brief("hosseini2015")
    tested = corpus.subject == 0
    altered = replace(
        corpus,
        label=np.where(tested, 1 - corpus.label, corpus.label),
        features=(corpus.features[0] * np.where(tested, 3, 1)[:, None, None],),
    )
    (first, second), (same, other) = (
        [predictor.spec for predictor, _ in evaluate(each, recipe, "new").tests] for each in (corpus, altered)
    )
    assert first == same
    assert second != other


@pytest.mark.parametrize("text", BUNDLES)
def test_a_bundle_gives_the_same_states_in_run_as_in_classify(text, tmp_path):
    (bundle := tmp_path / "model.swm").write_bytes(trained(text).data)
    recording = eeg.write_edf(tmp_path / "sitting.edf", eeg.sitting("03", rest_s=40), 500)
    flags = ["--model", bundle, "--baseline-seconds", 20, "--json"]
    offline = json_lines(stresswave("classify", recording, *flags))
    live = stresswave("run", "--source", f"file:{recording}", "--speed", 0, *flags, env=_listing_imports())
    compared = ("t", "state", "p_window", "p_stress")
    assert [[each[key] for key in compared] for each in json_lines(live)] == [
        [each[key] for key in compared] for each in offline
    ]
    assert len({each["p_stress"] for each in offline}) > 3
    imported = {line.rpartition("|")[2].strip() for line in live.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"scipy", "sklearn", "m2cgen", "stresswave_host"}


def test_every_bundle_deploys_to_a_running_device(tmp_path):
    PrivateKey().save(default_private_key_path())
    with Mosquitto(tmp_path) as broker, device(tmp_path, broker=broker) as pi:
        pi.wait_online()
        for model in map(trained, BUNDLES):
            (bundle := tmp_path / "model.swm").write_bytes(model.data)
            result = stresswave("deploy", bundle, "--device-id", "pi-1", "--mqtt", broker.url)
            assert result.returncode == 0, result.stderr
            pi.next_state(lambda state, id=model.id: state["model"] == id and state["p_window"] is not None)


def _listing_imports():
    return {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Hosseini2011:SVM", "hosseini2011"),
        ("hosseini2011:all, elman", "hosseini2011:elman,all"),
        ("hosseini2010-elman:svm", "hosseini2010-elman:rbf"),
        ("hosseini2015:poly:exact", "hosseini2015:poly,exact"),
        ("sulaiman2011:cosine,k=10,nearest", "sulaiman2011:k10,cosine"),
    ],
)
def test_variants_have_one_name_however_they_are_written(text, name):
    assert get_recipe(text).name == get_recipe(name).name == name


@pytest.mark.parametrize("text", ["hosseini2011:cubic", "hosseini2011:rbf,poly", "sulaiman2011:k11"])
def test_a_wrong_variant_lists_the_right_ones(text):
    with pytest.raises(InputError, match=r"at most one from each of: (rbf|k1), "):
        get_recipe(text)


@pytest.mark.parametrize(("gain", "lowest_uv", "highest_uv"), [(10, 1.4, 1.6), (0.1, 0.01, 0.5)])
def test_sulaimans_noise_is_lowered_until_the_extremes_stay_within_a_tenth(gain, lowest_uv, highest_uv):
    raw = list(Windower(2, 250).feed(SampleBlock.from_uv(gain * eeg.noise(8, 250, 2))))[-1]
    copy = noisy_copy(raw, ("Fp1", "Fp2"), 250, 0)
    assert lowest_uv < np.std(copy.counts - raw.counts) * UV_PER_COUNT < highest_uv
    np.testing.assert_allclose(np.ptp(copy.counts, axis=1), np.ptp(raw.counts, axis=1), rtol=0.1)
