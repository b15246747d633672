"""Can one model serve both eegmat and SAM 40? python benchmarks/transfer.py EEGMAT.csv SAM40.csv.

Each way is scored on people whom it has not seen, a quarter at a time, after a baseline of 40 s.
"""

import argparse
import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import fractional_matrix_power

from stresswave.model.predictor import Predictor
from stresswave.signal import WINDOW_S
from stresswave_host.datasets.manifest import read_manifest
from stresswave_host.evaluation.evaluate import Evaluation
from stresswave_host.evaluation.predictions import predict
from stresswave_host.evaluation.wording import score, share
from stresswave_host.training.corpus import Corpus
from stresswave_host.training.examples import gather
from stresswave_host.training.predictors import fit_predictor
from stresswave_host.training.recipes import get_recipe
from stresswave_host.training.rests import Rests, find_rests
from stresswave_host.training.sets import corpus_of_sets

Rows = NDArray[np.bool_]
Tests = list[tuple[Predictor, Rows]]
RECIPE = replace(get_recipe("default"), hop_s=WINDOW_S, n_folds=4)
BASELINE_S = 40.0
N_FOLDS = 4
RIDGE = 0.1


def aligned(corpus: Corpus, rests: Rests, is_sam: Rows) -> Corpus:
    """SAM 40's features, made to vary about each baseline as eegmat's do (CORAL). It uses no labels."""
    assert corpus.drifted is not None
    features, drifted = corpus.features[0].copy(), corpus.drifted.copy()
    means = np.zeros_like(drifted)
    for sitting, rows in rests.rows.items():
        means[corpus.sitting == sitting] = features[rows, 0].mean(axis=0)
    at_rest = np.concatenate(list(rests.rows.values()))
    deviations = (features[:, 0] - means)[at_rest]
    unit, ridge = deviations.std(axis=0), RIDGE * np.eye(means.shape[1])
    eegmat, sam = (np.cov((deviations / unit)[is_sam[at_rest] == each].T) + ridge for each in (False, True))
    turn = (fractional_matrix_power(sam, -0.5) @ fractional_matrix_power(eegmat, 0.5)).real
    for values in (*features.swapaxes(0, 1), drifted):
        values[is_sam] = means[is_sam] + (values - means)[is_sam] / unit @ turn * unit
    return replace(corpus, features=(features,), drifted=drifted)


def looks_like_sam(corpus: Corpus, rests: Rests, is_sam: Rows, train: Rows) -> Rows:
    """Whether each window's baseline is nearer to SAM 40's training baselines than to eegmat's."""
    firsts = [rows[0] for rows in rests.rows.values()]
    means = np.array([corpus.features[0][rows, 0].mean(axis=0) for rows in rests.rows.values()])
    means /= means[train[firsts]].std(axis=0)
    centres = [means[(train & (is_sam == each))[firsts]].mean(axis=0) for each in (False, True)]
    to_eegmat, to_sam = (np.linalg.norm(means - centre, axis=1) for centre in centres)
    return np.isin(corpus.sitting, np.array(list(rests.rows))[to_sam < to_eegmat])


def ways(corpus: Corpus, rests: Rests, is_sam: Rows) -> Iterator[tuple[str, Corpus, Tests]]:
    def fit(source: Corpus, rows: Rows) -> Predictor:
        return Predictor(fit_predictor(RECIPE, gather(source, rows, RECIPE.baseline_view, rests)))

    folds = [corpus.subject % N_FOLDS == k for k in range(N_FOLDS)]
    general = [(fit(corpus, ~test & ~is_sam), test) for test in folds]
    yield "eegmat alone", corpus, general
    yield "pooled", corpus, [(fit(corpus, ~test), test) for test in folds]
    turned = aligned(corpus, rests, is_sam)
    yield "aligned", turned, general
    yield "aligned and pooled", turned, [(fit(turned, ~test), test) for test in folds]
    chosen = []
    for predictor, test in general:
        like_sam = looks_like_sam(corpus, rests, is_sam, ~test)
        chosen += [(predictor, test & ~like_sam), (fit(corpus, ~test & is_sam), test & like_sam)]
    yield "chosen by the baseline", corpus, chosen


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("eegmat", help="eegmat's manifest.csv")
    parser.add_argument("sam40", help="SAM 40's manifest.csv")
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    sets = {name: read_manifest(path) for name, path in vars(parser.parse_args()).items()}
    corpus = corpus_of_sets(sets, RECIPE)
    rests, names = find_rests(corpus, BASELINE_S), np.array(corpus.sets)[corpus.subject]
    shares = (
        "stress_found",
        "false_alarms",
        "relaxing_false_alarms",
        "drift_false_alarms",
        "drift_above_half",
    )
    titles = ("single", "smoothed", "stress", "calm", "relaxing", "drift", "drift>0.5")
    print(f"{'':<32}" + "".join(f"{title:>10}" for title in titles))
    for way, source, tests in ways(corpus, rests, names == "sam40"):
        for name in sets:
            own = [(predictor, rows & rests.after & (names == name)) for predictor, rows in tests]
            summary = Evaluation(
                "baseline", way, own, rests, predict(source, own, rests), BASELINE_S
            ).summary()
            cells = [score(summary[f"balanced_accuracy{key}"]) for key in ("", "_smoothed")]
            cells += [share(summary[key]) for key in shares]
            print(f"{way:<24}{name:<8}" + "".join(f"{cell:>10}" for cell in cells), flush=True)


if __name__ == "__main__":
    main()
