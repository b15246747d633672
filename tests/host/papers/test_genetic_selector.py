import logging

import numpy as np
import pytest
from sklearn.model_selection import GroupKFold, KFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from stresswave.errors import InputError
from stresswave_host.papers.selection import GeneticSelector, selector
from stresswave_host.papers.selection.evolution import Settings, evolve

PLANTED = [3, 11, 17, 24]


def planted(n_rows=400, n_features=30):
    inputs = np.random.default_rng(0).normal(size=(n_rows, n_features))
    return inputs, (inputs[:, PLANTED].sum(axis=1) > 0.5).astype(int)


def small(**options):
    return GeneticSelector(**{"population": 20, "generations": 4, "n_jobs": 1, **options})


@pytest.mark.parametrize("kernel", ["rbf", "linear", "poly"])
def test_it_finds_planted_features_and_drops_most_others(kernel):
    found = GeneticSelector(kernel=kernel, n_jobs=1).fit(*planted())
    assert found.support_[PLANTED].all()
    assert found.support_.sum() <= 15
    assert found.history_ == sorted(found.history_)
    assert found.history_[-1] > found.history_[0]


def test_it_finds_a_pair_that_matters_only_together():
    inputs = np.random.default_rng(0).normal(size=(300, 16))
    found = GeneticSelector(n_jobs=1).fit(inputs, inputs[:, 2] * inputs[:, 9] > 0)
    assert {2, 9} <= set(found.get_support(indices=True))
    assert found.support_.sum() <= 4


def test_any_classifier_can_be_the_fitness_with_groups():
    (inputs, labels), groups = planted(200), np.arange(200) % 4
    found = small(estimator=GaussianNB(), cv=GroupKFold(2), generations=2).fit(inputs, labels, groups)
    options = {"groups": groups, "cv": GroupKFold(2), "scoring": "balanced_accuracy"}
    assert (
        found.history_[-1] == cross_val_score(GaussianNB(), found.transform(inputs), labels, **options).mean()
    )


def test_the_seed_decides_the_result_and_the_number_of_workers_does_not():
    one, two, other = (small(**each).fit(*planted()) for each in ({}, {"n_jobs": 2}, {"random_state": 1}))
    assert (one.support_.tolist(), one.history_) == (two.support_.tolist(), two.history_)
    assert one.support_.tolist() != other.support_.tolist()


def test_no_genome_is_empty_or_scored_twice_and_ties_go_to_the_smaller():
    seen = []
    outcome = evolve(
        lambda genome: seen.append(genome.tobytes()) or 1.0, 3, Settings(100, 5, 0.01, 0.4, 0), 1, False
    )
    assert len(seen) == len(set(seen)) == outcome.n_scored == 7
    assert outcome.best.sum() == 1


def test_a_search_is_kept_on_disk(tmp_path, monkeypatch):
    inputs, labels = planted()
    first = small(memory=str(tmp_path)).fit(inputs, labels)
    monkeypatch.setattr(selector, "evolve", lambda *_: pytest.fail("searched"))
    assert small(memory=str(tmp_path), n_jobs=2).fit(inputs, labels).history_ == first.history_
    with pytest.raises(pytest.fail.Exception):
        small(memory=str(tmp_path)).fit(inputs, 1 - labels)


def test_it_shows_progress(caplog, monkeypatch):
    monkeypatch.setattr("stresswave.progress._LINE_EVERY_S", 0)
    with caplog.at_level(logging.INFO):
        small().fit(*planted())
    assert "Selecting features: 100 %" in caplog.text


def test_in_a_pipeline_it_scores_chance_on_noise_and_below_its_own_fitness():
    random = np.random.default_rng(0)
    inputs, labels = random.normal(size=(400, 40)), np.arange(400) % 2
    search = small(population=40, generations=8)
    scores = cross_val_score(make_pipeline(search, GaussianNB()), inputs, labels, cv=KFold(4))
    assert scores.mean() == pytest.approx(0.5, abs=0.075)
    assert search.fit(inputs, labels).history_[-1] > scores.mean()


@pytest.mark.filterwarnings("ignore")
def test_it_passes_scikit_learns_estimator_checks():
    check_estimator(small(population=4, generations=1, cv=2))


@pytest.mark.parametrize(
    "options", [{"population": 1}, {"generations": 0}, {"mutation": 2}, {"kernel": "cubic"}]
)
def test_a_bad_setting_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        small(**options).fit(*planted())
